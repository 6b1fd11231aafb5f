#include <colloquy/runtime/interruptible_wait.hpp>

#include <optional>
#include <utility>

namespace colloquy::detail {

bool interruptible_wait::begin(fiber& runner) {
  // A kill that this task's own exception began has no cause to find until it is explained.
  unwinding::explain(nullptr);
  cause_.reset();
  kill_serial_ = 0;
  cut_up_to_ = runner.stops.told_up_to();
  runner.suspend_in(*this);
  return !interrupted(runner);
}

void interruptible_wait::interrupt(fiber& waiting) noexcept {
  const bool first = !cause_;
  if (!interrupted(waiting)) {
    return;
  }
  if (first && !waiting.stops.stop_is_due()) {
    kill_serial_ = cause_->colloquy_serial();
    cut_short(waiting);
  }
  while (const std::optional<stop> next = waiting.stops.within().next_after(cut_up_to_)) {
    cut_up_to_ = next->number;
    // The kill may come again as a stop, from a task that awaits this one's handle.
    if (next->cause.colloquy_serial() != kill_serial_) {
      cut_short(waiting);
    }
  }
}

bool interruptible_wait::interrupted(fiber& runner) {
  if (std::optional<session_error> due = runner.stops.due()) {
    cause_ = std::make_unique<session_error>(std::move(*due));
  }
  return cause_ != nullptr;
}

void interruptible_wait::throw_interruption(fiber& runner) { runner.stops.tell(*cause_); }

} // namespace colloquy::detail
