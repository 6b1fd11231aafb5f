#include <colloquy/runtime/pause.hpp>

#include <optional>
#include <utility>

namespace colloquy::detail {

bool pause::begin(fiber& runner) {
  // A kill that this task's own exception began has no cause to find until it is explained.
  unwinding::explain(nullptr);
  cause_.reset();
  runner.suspend_in(*this);
  return !interrupted(runner);
}

void pause::interrupt(fiber& waiting) noexcept {
  if (!cause_ && interrupted(waiting)) {
    cut_short(waiting);
  }
}

bool pause::interrupted(fiber& runner) {
  if (std::optional<session_error> due = runner.stops.due()) {
    cause_ = std::make_unique<session_error>(std::move(*due));
  }
  return cause_ != nullptr;
}

void pause::throw_interruption(fiber& runner) { runner.stops.tell(*cause_); }

} // namespace colloquy::detail
