// `worker::wait_until_idle`, with which an ending Asio context lets a task on another thread
// destroy its sockets and timers first.

#include "exiting.hpp"
#include "post.hpp"

#include <atomic>
#include <chrono>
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
  // A context that ends comes here for each of its operations. So that they cannot cost a second
  // each, a wait that times out halves the limit of the next, if that follows within a second.
  constinit thread_local duration limit = last_wait;
  constinit thread_local instant last_in_vain{};
  if (current() == this || stayed_with_parent() || exiting_from_task()) {
    return;
  }
  if (std::chrono::steady_clock::now() - last_in_vain > last_wait) {
    limit = last_wait;
  }
  constexpr int rounds_to_unwind = 64;
  const auto done = std::make_shared<std::atomic<bool>>(false);
  if (when_idle(*this, rounds_to_unwind, [done] { *done = true; })) {
    wait_briefly([&] { return done->load(); }, limit);
    limit = *done ? last_wait : limit / 2;
    last_in_vain = *done ? instant{} : std::chrono::steady_clock::now();
  }
}

} // namespace colloquy::detail
