// Another thread's wait for a worker.

#include "exiting.hpp"
#include "post.hpp"

#include <atomic>
#include <functional>
#include <memory>

namespace colloquy::detail {
namespace {

/// Calls `report` once `home` has nothing to run, or has been through its queue `rounds` more
/// times. Returns false if it has shut down.
bool when_idle(worker& home, int rounds, const std::function<void()>& report) {
  return post(home, [&home, rounds, report] {
    if (rounds == 0 || !home.has_work() || !when_idle(home, rounds - 1, report)) {
      report();
    }
  });
}

} // namespace

void worker::wait_until_idle() noexcept {
  // One that has not answered the last wait is not being run.
  if (current() == this || stayed_with_parent() || exiting_from_task() || overdue_) {
    return;
  }
  constexpr int rounds_to_unwind = 64;
  const auto done = std::make_shared<std::atomic<bool>>(false);
  const auto report = [this, done] {
    *done = true;
    overdue_ = false;
  };
  if (when_idle(*this, rounds_to_unwind, report)) {
    wait_briefly([&] { return done->load(); });
    overdue_ = true;
    if (*done) {
      overdue_ = false;
    }
  }
}

} // namespace colloquy::detail
