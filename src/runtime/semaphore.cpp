#include <colloquy/runtime/semaphore.hpp>

namespace colloquy::detail {

bool semaphore::try_acquire() noexcept {
  if (free_ == 0 || closed_) {
    return false;
  }
  --free_;
  return true;
}

void semaphore::release() noexcept {
  if (permit_wait* const first = waiters_.pop_front()) {
    first->granted_ = true;
    first->runner_->home->send(*first->runner_);
  } else {
    ++free_;
  }
}

void semaphore::close() noexcept {
  closed_ = true;
  while (const permit_wait* const first = waiters_.pop_front()) {
    first->runner_->home->send(*first->runner_);
  }
}

bool permit_wait::colloquy_start(fiber& runner) {
  granted_ = false;
  if (begin(runner)) {
    const std::scoped_lock lock{from_.guard_};
    granted_ = from_.try_acquire();
    if (!granted_ && !from_.closed_) {
      runner_ = &runner;
      from_.waiters_.push_back(*this);
      return false;
    }
  }
  return runner.go_on();
}

// Whoever removes a wait from the queue wakes its fiber.
void permit_wait::cut_short(fiber& waiting) noexcept {
  const std::scoped_lock lock{from_.guard_};
  if (linked()) {
    unlink();
    waiting.home->push_back(waiting);
  }
}

bool permit_wait::colloquy_finish(fiber& runner) {
  const bool failed = interrupted(runner);
  {
    // Lock even if there is no permit to pass on. The waker may still be inside the lock, and the
    // task is free to destroy the mutex from now on.
    const std::scoped_lock lock{from_.guard_};
    if (failed && granted_) {
      from_.release();
    }
  }
  if (failed) {
    throw_interruption(runner);
  }
  return granted_;
}

} // namespace colloquy::detail
