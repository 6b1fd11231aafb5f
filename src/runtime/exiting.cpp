#include "exiting.hpp"

#include <atomic>
#include <new>
#include <thread>

namespace colloquy::detail {
namespace {

constinit std::atomic<bool> task_called_exit{false};
constinit thread_local unsigned exit_watches = 0;

/// `exit` destroys the caller's thread-locals first, and does not unwind its stack.
struct exit_sentry {
  exit_sentry() = default;
  exit_sentry(const exit_sentry&) = delete;
  exit_sentry& operator=(const exit_sentry&) = delete;
  ~exit_sentry() {
    if (exit_watches > 0) {
      task_called_exit = true;
    }
  }
};

struct kept_object {
  const void* object;
  kept_object* next;
};
constinit std::atomic<kept_object*> kept_objects{nullptr};

} // namespace

exit_watch::exit_watch() noexcept {
  // Another watch on this thread, such as one in a global's destructor, must not pass by a sentry
  // that is already destroyed.
  if (constinit thread_local bool posted = false; !posted) {
    posted = true;
    thread_local const exit_sentry sentry;
  }
  ++exit_watches;
}

exit_watch::~exit_watch() { --exit_watches; }

bool exiting_from_task() noexcept { return task_called_exit; }

void wait_briefly(const std::function<bool()>& done) noexcept {
  constexpr std::chrono::milliseconds pause_between{1};
  for (duration waited{}; waited < last_wait && !done(); waited += pause_between) {
    std::this_thread::sleep_for(pause_between);
  }
}

void keep_for_good(const void* object) noexcept {
  if (auto* const entry = new (std::nothrow) kept_object{object, nullptr}) {
    entry->next = kept_objects.exchange(entry);
  }
}

} // namespace colloquy::detail
