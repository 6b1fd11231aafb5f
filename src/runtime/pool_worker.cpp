#include "pool_worker.hpp"
#include "exiting.hpp"
#include "spinning.hpp"

#include <chrono>

namespace colloquy::detail {
namespace {

using namespace std::chrono_literals;

/// How often a busy worker serves its sockets and Asio.
constexpr duration poll_interval = 100us;
constexpr unsigned slices_between_polls = 256;
/// How long a worker that talks with others looks for their answer before it sleeps. It is longer
/// than a wake-up takes, or two workers that had once slept would go on waking each other.
constexpr duration idle_spin = 40us;

/// A yield that lasts this long has given the core to other work, for a whole time slice. A sleeper
/// would have been woken sooner, so for a while the worker spins only briefly, and does not yield.
constexpr duration long_yield = 500us;
constexpr duration no_yield_time = 50ms;

} // namespace

pool_worker::pool_worker(const std::vector<pool_worker*>& siblings, std::size_t index,
                         blocking_threads& blocking, dispatcher& launches)
    : siblings_{siblings}, index_{index}, blocking_{blocking}, launches_{launches} {}

void pool_worker::start() {
  thread_ = std::thread{[this] { run(); }};
}

void pool_worker::join() noexcept {
  if (thread_.joinable()) {
    leave_.call<&pool_worker::leave>(*this);
    send(leave_);
    thread_.join();
  }
  reactor_.close();
  blocks().clear();
}

void pool_worker::halt() noexcept {
  if (current() == this) {
    halted_ = true; // it is the thread that is exiting
  } else {
    leave_.call<&pool_worker::block_for_ever>(*this);
    send(leave_);
  }
}

void pool_worker::block_for_ever() noexcept {
  halted_ = true;
  for (;;) {
    std::this_thread::sleep_for(24h);
  }
}

void pool_worker::wake() noexcept {
  if (!made_in_.inherited()) {
    reactor_.wake();
  }
}

worker& pool_worker::sibling(std::size_t steps) noexcept {
  return *siblings_[(index_ + steps) % siblings_.size()];
}

void pool_worker::run() noexcept {
  const as_current entered{*this};
  const exit_guard in_task;
  instant polled = now();
  for (unsigned slices = 1;; ++slices) {
    run_slice();
    if (made_in_.inherited()) {
      abort_in_child();
    }
    if (leaving_ && end_services(service::urgency::now) && shut_down()) {
      return;
    }
    if (!has_work() && sleep()) {
      polled = now();
      continue;
    }
    // A worker that others keep busy with short slices never reads the clock, so the slices are
    // counted too.
    if (last_slice_end() - polled >= poll_interval || slices % slices_between_polls == 0) {
      polled = last_slice_end();
      launches_.on_busy(index_);
      reactor_.poll();
    }
  }
}

void pool_worker::look_for_work() noexcept {
  for (duration spent{};
       spent < idle_spin && !spin_until(2us, [this] { return has_work(); }); spent += 2us) {
    const instant before = now();
    if (before < no_yield_until_) {
      return;
    }
    std::this_thread::yield(); // The other worker may be waiting for this very core.
    if (const instant after = now(); after - before >= long_yield) {
      no_yield_until_ = after + no_yield_time;
    }
  }
}

bool pool_worker::sleep() {
  launches_.on_idle(index_);
  if (heard_from_others() && siblings_.size() > 1) {
    look_for_work();
  }
  if (!fall_asleep()) {
    return false;
  }
  reactor_.sleep(timers().earliest());
  stay_awake();
  return true;
}

} // namespace colloquy::detail
