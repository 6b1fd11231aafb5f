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

void blocking_threads::run(job& work) {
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
  queue_.push_back(&work);
  ++unfinished_;
  lock.unlock();
  wanted_.notify_one();
}

void blocking_threads::drain() {
  std::unique_lock lock{mutex_};
  drained_.wait(lock, [this] { return unfinished_ == 0; });
}

bool blocking_threads::runs_caller() const noexcept { return serving_for == this; }

void blocking_threads::serve() {
  const exit_watch watch;
  serving_for = this;
  std::unique_lock lock{mutex_};
  for (;;) {
    wanted_.wait(lock, [this] { return ending_ || !queue_.empty(); });
    if (queue_.empty()) {
      return;
    }
    job& work = *queue_.front();
    queue_.pop_front();
    lock.unlock();
    work.action(work);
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
