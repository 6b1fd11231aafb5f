#include "reactor.hpp"

#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

/// The most Asio handlers that run between two slices.
constexpr int max_handlers = 64;

constexpr const char* cannot_sleep = "cannot prepare a worker for sockets";

} // namespace

void reactor::wake() noexcept {
  std::unique_lock lock{mutex_};
  if (loop_) {
    loop_->driven().wake();
  } else if (wake_event_.is_open()) {
    eventfd_write(wake_event_.number(), 1);
  } else {
    woken_ = true;
    lock.unlock();
    wake_condition_.notify_one();
  }
}

void reactor::sleep(instant due) {
  if (loop_) {
    loop_->driven().wake_by(due);
    loop_->driven().wake_on_input();
    loop_->run_one();
    pass_on_input();
  } else if (poller_) {
    sleep_in_poller(*poller_, due);
  } else {
    std::unique_lock lock{mutex_};
    const auto woken = [this] { return std::exchange(woken_, false); };
    due == end_of_time ? wake_condition_.wait(lock, woken)
                       : (void)wake_condition_.wait_until(lock, due, woken);
  }
}

// An alarm that is too early is left as it is: most timers are moved or removed before they fire.
void reactor::sleep_in_poller(poller& set, instant due) {
  if (alarm_at_ != end_of_time && alarm_at_ <= std::chrono::steady_clock::now()) {
    alarm_at_ = end_of_time;
  }
  if (due < alarm_at_) {
    alarm_at_ = due;
    // A time of zero would switch it off.
    const std::chrono::nanoseconds time = std::max(due.time_since_epoch(), duration{1});
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    const itimerspec setting{.it_interval = {},
                             .it_value = {seconds.count(), (time - seconds).count()}};
    timerfd_settime(alarm_.number(), TFD_TIMER_ABSTIME, &setting, nullptr);
  }
  set.dispatch(poller::no_limit);
}

void reactor::pass_on_input() {
  if (loop_->driven().consume_input() && poller_) {
    poller_->dispatch();
  }
}

void reactor::poll() {
  // Asio's `poll` would not return while handlers keep posting more.
  for (int handlers = 0; loop_ && handlers < max_handlers && loop_->poll_one(); ++handlers) {
  }
  if (poller_) {
    poller_->dispatch_if_due();
  }
}

bool reactor::await_input(std::chrono::milliseconds limit, bool for_sockets) {
  if (!loop_) {
    return for_sockets && poller_ && poller_->dispatch(limit);
  }
  if (for_sockets) {
    loop_->driven().wake_on_input();
  }
  const bool ran = loop_->run_one_for(limit);
  pass_on_input();
  return ran;
}

bool reactor::has_unanswered_probe() {
  const std::scoped_lock lock{mutex_};
  return loop_ && loop_->driven().has_unanswered_probe();
}

poller& reactor::descriptors() {
  if (poller_) {
    return *poller_;
  }
  poller made;
  if (loop_) {
    made.nest_in(loop_->driven());
  } else {
    descriptor wake_event =
        descriptor::require(cannot_sleep, [] { return eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK); });
    descriptor timer_descriptor = descriptor::require(
        cannot_sleep, [] { return timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK); });
    made.add_signal(wake_event);
    made.add_signal(timer_descriptor);
    alarm_ = std::move(timer_descriptor);
    const std::scoped_lock lock{mutex_};
    wake_event_ = std::move(wake_event);
  }
  return poller_.emplace(std::move(made));
}

driver& reactor::driver_for(const asio_copy& callers) {
  if (!loop_) {
    std::unique_ptr<asio_loop> made = callers.make_loop();
    if (poller_) {
      poller_->nest_in(made->driven());
    }
    alarm_.close();
    const std::scoped_lock lock{mutex_};
    wake_event_.close();
    loop_ = std::move(made);
  }
  return loop_->driven();
}

void reactor::close() noexcept {
  std::unique_lock lock{mutex_};
  wake_event_.close();
  std::unique_ptr<asio_loop> ended = std::move(loop_);
  lock.unlock();
  ended.reset();
  alarm_.close();
  poller_.reset();
}

} // namespace colloquy::detail
