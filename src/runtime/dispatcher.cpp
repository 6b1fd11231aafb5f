#include "dispatcher.hpp"

#include <algorithm>
#include <chrono>

namespace colloquy::detail {
namespace {

/// How long the queue may stand still before a busy worker starts calls from it.
constexpr duration longest_stall = std::chrono::milliseconds{2};

session_error pool_ended() { return {errc::stopped, "", "the thread pool is being destroyed"}; }

} // namespace

std::shared_ptr<launch> dispatcher::submit(std::unique_ptr<group> tasks) {
  const bool spread = tasks->mode.spread;
  auto made = std::make_shared<launch>(std::move(tasks));
  made->pool = workers_.front().member;
  const std::scoped_lock lock{mutex_};
  if (stopping_) {
    made->stop(pool_ended(), true);
  }
  const auto call = calls_.insert(calls_.end(), made);
  if (spread || workers_.size() == 1) {
    start(call, *least_loaded(false));
    return made;
  }
  if (queue_.empty()) {
    last_started_ = std::chrono::steady_clock::now();
    batch_ = 1;
  }
  queue_.push_back(call);
  // Publish the call before looking for an idle worker. A worker publishes that it is idle before
  // it looks for a call, so at least one of the two sees the other.
  queued_ = true;
  if (worker_load* const idle = least_loaded(true)) {
    start_next(*idle);
  }
  return made;
}

// The worker with the fewest calls; of equals, each in turn.
dispatcher::worker_load* dispatcher::least_loaded(bool must_be_idle) {
  worker_load* best = nullptr;
  ++turn_;
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    worker_load& other = workers_[(turn_ + i) % workers_.size()];
    if ((!must_be_idle || other.idle) && (best == nullptr || other.calls < best->calls)) {
      best = &other;
    }
  }
  return best;
}

void dispatcher::start(entry call, worker_load& at) {
  ++at.calls;
  at.idle = false;
  // With no more than two captures, the function needs no memory of its own.
  (*call)->start(*at.member, [call, &at] { at.owner->on_end(call, at); });
}

void dispatcher::on_end(entry call, worker_load& at) {
  const std::scoped_lock lock{mutex_};
  calls_.erase(call);
  if (--at.calls == 0) {
    at.idle = queue_.empty();
  }
  start_next(at);
  if (calls_.empty()) {
    drained_.notify_all();
  }
}

void dispatcher::start_next(worker_load& at) {
  if (queue_.empty()) {
    return;
  }
  start(queue_.front(), at);
  queue_.pop_front();
  queued_ = !queue_.empty();
  last_started_ = std::chrono::steady_clock::now();
}

void dispatcher::on_idle(std::size_t index) {
  worker_load& own = workers_[index];
  if (!own.idle) {
    own.idle = true;
  }
  if (queued_) {
    const std::scoped_lock lock{mutex_};
    start_next(own);
    batch_ = 1;
  }
}

void dispatcher::on_busy(std::size_t index) {
  worker_load& own = workers_[index];
  own.idle.store(false, std::memory_order_relaxed);
  if (!queued_) {
    return;
  }
  const std::scoped_lock lock{mutex_};
  if (std::chrono::steady_clock::now() - last_started_ >= longest_stall) {
    for (std::size_t started = 0; started < batch_; ++started) {
      start_next(own);
    }
    batch_ = std::min(2 * batch_, queue_.size() + 1);
  }
}

void dispatcher::stop_all() {
  const std::scoped_lock lock{mutex_};
  stopping_ = true;
  const session_error cause = pool_ended();
  for (const std::shared_ptr<launch>& each : calls_) {
    each->stop(cause, true);
  }
}

bool dispatcher::await_end(duration limit) {
  std::unique_lock lock{mutex_};
  return drained_.wait_for(lock, limit, [this] { return calls_.empty(); });
}

bool dispatcher::abandon_all() {
  for (const std::shared_ptr<launch>& each : calls_) {
    each->abandon();
  }
  return !calls_.empty();
}

} // namespace colloquy::detail
