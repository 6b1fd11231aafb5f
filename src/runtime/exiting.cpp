#include "exiting.hpp"

#include <algorithm>
#include <atomic>
#include <new>
#include <thread>
#include <utility>

namespace colloquy::detail {
namespace {

constinit thread_local bool task_called_exit = false;
constinit thread_local const exit_guard* innermost_guard = nullptr;

struct leaked_object {
  const void* object;
  leaked_object* next;
};
constinit std::atomic<leaked_object*> leaked_objects{nullptr};

} // namespace

/// A thread-local whose destructor detects `exit`. That destroys the caller's thread-locals first,
/// and does not unwind its stack, so a guard is still alive then. When a thread ends normally, none
/// is.
struct exit_guard::detector {
  detector() = default;
  detector(const detector&) = delete;
  detector& operator=(const detector&) = delete;
  ~detector() {
    task_called_exit = innermost_guard != nullptr;
    if (task_called_exit && innermost_guard->on_exit_) {
      innermost_guard->on_exit_();
    }
  }
};

exit_guard::exit_guard(std::function<void()> on_exit) noexcept
    : on_exit_{std::move(on_exit)}, outer_{std::exchange(innermost_guard, this)} {
  // A global's destructor may come here after the detector was destroyed, and to reach the
  // detector's definition again would then be undefined.
  if (constinit thread_local bool has_detector = false; !std::exchange(has_detector, true)) {
    thread_local const detector installed;
  }
}

exit_guard::~exit_guard() { innermost_guard = outer_; }

bool exiting_from_task() noexcept { return task_called_exit; }

void wait_briefly(const std::function<bool()>& done, duration limit) noexcept {
  constexpr duration shortest = std::chrono::microseconds{20};
  constexpr duration longest = std::chrono::milliseconds{2};
  for (duration waited{}; waited < limit && !done();) {
    const duration next = std::clamp(waited, shortest, longest);
    std::this_thread::sleep_for(next);
    waited += next;
  }
}

void leak_on_purpose(const void* object) noexcept {
  if (auto* const entry = new (std::nothrow) leaked_object{object, nullptr}) {
    entry->next = leaked_objects.exchange(entry);
  }
}

} // namespace colloquy::detail
