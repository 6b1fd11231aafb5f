#pragma once

#include <colloquy/runtime/clock.hpp>

namespace colloquy::detail {

class fiber;

/// What a suspended fiber waits in. The fiber's worker makes these calls, from the suspension until
/// the fiber runs again, so they may come when it has been woken already.
class wait {
public:
  /// A stop or a kill may have become due. Each kind of wait answers with its row of the table in
  /// docs/architecture.md.
  virtual void interrupt(fiber& waiting) noexcept = 0;

  /// Acts if the wait, which began at `since`, has lasted too long at `time`. Returns when to ask
  /// again.
  virtual instant expire(fiber& /*waiting*/, instant /*since*/, instant /*time*/) noexcept {
    return end_of_time;
  }

protected:
  wait() = default;
  wait(const wait&) = default;
  wait& operator=(const wait&) = default;
  ~wait() = default;
};

} // namespace colloquy::detail
