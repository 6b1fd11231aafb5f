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

void fiber::nudge() noexcept {
  nudging idle = nudging::idle;
  if (nudging_.compare_exchange_strong(idle, nudging::queued)) {
    post(*home, [this] { on_nudge(); });
  }
}

void fiber::on_nudge() noexcept {
  // Reset first, so that news which comes after the look queues another nudge. A nudge that found
  // this one queued wrote nothing, so its news is seen only because that is stored, and looked for,
  // with sequential consistency. nudging.pml models this.
  nudging_.exchange(nudging::idle);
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

// A queued nudge refers to this fiber, so it is left to that one to retire it.
inline void fiber::retire() noexcept {
  nudging idle = nudging::idle;
  if (nudged_from_afar_) [[unlikely]] {
    if (!nudging_.compare_exchange_strong(idle, nudging::ended)) {
      return;
    }
  } else if (nudging_.load(std::memory_order_relaxed) == idle) [[likely]] {
    nudging_.store(nudging::ended, std::memory_order_relaxed);
  } else {
    return;
  }
  owner_->on_member_retired();
}

} // namespace colloquy::detail
