#include "post.hpp"
#include "retrying.hpp"

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/group.hpp>

namespace colloquy::detail {

void fiber::retry(job& self) noexcept {
  auto& runner = static_cast<fiber&>(self);
  runner.retry(runner.again_);
}

void fiber::react() noexcept {
  if (finished_) {
    return;
  }
  if (waiting_in_ != nullptr) {
    waiting_in_->interrupt(*this);
  }
  stops.enforce();
}

void fiber::recheck() noexcept {
  rechecking idle = rechecking::idle;
  if (rechecking_.compare_exchange_strong(idle, rechecking::queued)) {
    post(*home, [this] { on_recheck(); });
  }
}

void fiber::on_recheck() noexcept {
  // Reset first, so that news which comes after the look queues another recheck. A recheck that
  // found this one queued wrote nothing, so its news is seen only because that is stored, and
  // looked for, with sequential consistency. rechecking.pml models this.
  rechecking_.exchange(rechecking::idle);
  if (finished_) {
    retire();
  } else {
    react();
  }
}

void fiber::finish(const std::exception_ptr& error) noexcept {
  if (failure.error() && !error) [[unlikely]] {
    failure.clear();
  }
  finished_ = true;
  home->set_running(nullptr);
  timer.stop();
  stops.end(owner_->parent(), owner_->on_outcome(*this));
  retire();
}

// A queued recheck refers to this fiber, so if there is one, `on_recheck` retires the fiber later.
inline void fiber::retire() noexcept {
  rechecking idle = rechecking::idle;
  if (remote_recheck_) [[unlikely]] {
    if (!rechecking_.compare_exchange_strong(idle, rechecking::ended)) {
      return;
    }
  } else if (rechecking_.load(std::memory_order_relaxed) == idle) [[likely]] {
    rechecking_.store(rechecking::ended, std::memory_order_relaxed);
  } else {
    return;
  }
  owner_->on_member_retired();
}

} // namespace colloquy::detail
