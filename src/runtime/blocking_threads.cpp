#include "blocking_threads.hpp"
#include "exiting.hpp"

#include <system_error>

namespace colloquy::detail {
namespace {

constinit thread_local const blocking_threads* serving_for = nullptr;

} // namespace

blocking_threads::~blocking_threads() {
  {
    const std::scoped_lock lock{mutex_};
    ending_ = true;
  }
  wanted_.notify_all();
  for (std::thread& each : threads_) {
    each.join();
  }
}

void blocking_threads::run(job& work, std::function<void()> on_exit) {
  std::unique_lock lock{mutex_};
  if (unfinished_ >= threads_.size() && threads_.size() < most) {
    try {
      threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      if (threads_.empty()) {
        throw;
      }
    }
  }
  queue_.emplace_back(&work, std::move(on_exit));
  ++unfinished_;
  lock.unlock();
  wanted_.notify_one();
}

bool blocking_threads::idle() {
  const std::scoped_lock lock{mutex_};
  return unfinished_ == 0;
}

void blocking_threads::drain() {
  std::unique_lock lock{mutex_};
  drained_.wait(lock, [this] { return unfinished_ == 0; });
}

bool blocking_threads::runs_caller() const noexcept { return serving_for == this; }

void blocking_threads::serve() {
  serving_for = this;
  std::unique_lock lock{mutex_};
  for (;;) {
    wanted_.wait(lock, [this] { return ending_ || !queue_.empty(); });
    if (queue_.empty()) {
      return;
    }
    auto [work, on_exit] = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    const exit_guard in_task{std::move(on_exit)};
    work->action(*work);
    if (inherited()) {
      abort_in_child();
    }
    lock.lock();
    if (--unfinished_ == 0) {
      drained_.notify_all();
    }
  }
}

} // namespace colloquy::detail
