#include "hosted_worker.hpp"
#include "exiting.hpp"
#include "post.hpp"

#include <atomic>
#include <cstdio>
#include <stdexcept>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr const char* left_with_parent =
    "these tasks ran a node before fork(), and its sockets stay with the parent process";

} // namespace

void hosted_worker::start(const std::shared_ptr<launch>& tasks, const host::driver_maker& make,
                          std::function<void()> on_end) {
  driver_ = make(*this);
  tasks_ = tasks;
  {
    const std::scoped_lock lock{host_.mutex};
    host_.workers.insert(this);
  }
  tasks->start(*this, [this, on_end = std::move(on_end)] {
    tasks_ = nullptr;
    ended_ = on_end;
  });
  wake();
}

void hosted_worker::turn(const std::function<void()>& handler) {
  // Only a turn, or the end of the context, changes the phase.
  if (phase_ == phase::over) {
    handler();
    return;
  }
  const as_current entered{*this};
  const exit_guard in_task;
  stay_awake();
  notice_fork();
  try {
    handler();
    if (driver_->consume_input() && poller_) {
      poller_->dispatch();
    }
  } catch (...) {
    wake();
    throw;
  }
  run_slice();
  finish_turn();
}

// The tasks go on in a child, as the context's own handlers do, unless they have sockets.
void hosted_worker::notice_fork() {
  if (!last_run_in_.inherited()) {
    return;
  }
  last_run_in_ = {};
  if (poller_) {
    if (tasks_) {
      tasks_->stop({errc::stopped, "", left_with_parent}, true);
    }
    (void)end_services(service::urgency::abandon);
  }
}

void hosted_worker::finish_turn() {
  if (ended_) {
    std::exchange(ended_, nullptr)();
  }
  if (!tasks_ && end_services(service::urgency::when_idle) && end()) {
    return;
  }
  if (poller_ && poller_->is_open()) {
    driver_->wake_on_input();
  }
  if (fall_asleep()) {
    driver_->wake_by(timers().earliest());
  } else {
    wake();
  }
}

void hosted_worker::offload(job& work) {
  host_.blocking().run(work, [this] { block_for_exit(); });
}

// An offloaded function has called `exit`, which may destroy the context while a thread runs it. So
// this blocks that thread: for good if the context is destroyed within `last_wait`, and otherwise
// only for that long, because a global's destructor may be about to join the thread.
void hosted_worker::block_for_exit() {
  const auto blocked = std::make_shared<std::atomic<bool>>(false);
  post(*this, [this, blocked] {
    *blocked = true;
    do {
      std::this_thread::sleep_for(last_wait);
    } while (current_phase() == phase::over);
  });
  wait_briefly([&] { return blocked->load(); });
}

poller& hosted_worker::descriptors() {
  if (!poller_) {
    poller made;
    made.nest_in(*driver_);
    poller_ = std::move(made);
  }
  if (!poller_->is_open()) {
    throw std::logic_error{left_with_parent};
  }
  return *poller_; // NOLINT(bugprone-unchecked-optional-access)
}

void hosted_worker::wake() noexcept {
  // The thread that this wakes may fork at once, and its child needs our lock and Asio's.
  const std::shared_lock no_fork{fork_lock()};
  const std::scoped_lock lock{mutex_};
  if (phase_ == phase::hosted) {
    driver_->wake();
  } else if (phase_ == phase::orphaned) {
    const std::scoped_lock telling{host_.mutex};
    host_.any_woken = true;
    host_.orphan_woken.notify_one();
  }
}

hosted_worker::phase hosted_worker::current_phase() {
  const std::scoped_lock lock{mutex_};
  return phase_;
}

void hosted_worker::orphan() {
  if (current_phase() != phase::hosted) {
    return;
  }
  driver_->close();
  if (last_run_in_.inherited() || exiting_from_task()) {
    retain();
    leak_on_purpose(this);
    leave_host();
    return;
  }
  {
    const std::scoped_lock lock{mutex_};
    phase_ = phase::orphaned;
    orphaned_on_ = std::this_thread::get_id();
  }
  if (tasks_) {
    tasks_->stop({errc::stopped, "", "the execution context is being destroyed"}, true);
  }
  catch_up();
}

void hosted_worker::catch_up() noexcept {
  if (current_phase() != phase::orphaned || orphaned_on_ != std::this_thread::get_id() ||
      current() == this) {
    return;
  }
  const guest_ref alive{*this};
  const as_current entered{*this};
  stay_awake();
  do {
    run_slice();
  } while (!(!tasks_ && end_services(service::urgency::abandon) && end()) && !fall_asleep());
}

void hosted_worker::give_up() {
  if (current_phase() == phase::over) {
    return;
  }
  std::fputs("colloquy: an execution context ends without a task that still waits for another "
             "thread or context\n",
             stderr);
  const as_current entered{*this};
  stay_awake();
  while (!end_services(service::urgency::abandon) && has_work()) {
    run_slice();
  }
  retain(); // for the fibers, which may still be sent here
  leak_on_purpose(this);
  leave_host();
  release_resources();
}

bool hosted_worker::end() {
  if (!shut_down()) {
    return false;
  }
  leave_host();
  release_resources();
  return true;
}

void hosted_worker::leave_host() {
  const std::scoped_lock lock{mutex_, host_.mutex};
  phase_ = phase::over;
  host_.workers.erase(this);
}

void hosted_worker::release_resources() {
  ended_ = nullptr;
  poller_.reset();
  blocks().clear();
  driver_.reset();
}

} // namespace colloquy::detail
