#pragma once

#include <colloquy/runtime/fiber.hpp>

#include <atomic>

namespace colloquy::detail {

/// Lets any thread tell one task that something has changed. Awaiting it returns at once if it was
/// posted since the last wait, and is interrupted as a sleep is.
class notice : pause {
public:
  notice() noexcept;

  void post() noexcept;
  /// For the waiting task, between two waits.
  void refuse_interruptions() noexcept { interrupt = nullptr; }

  bool colloquy_start(fiber& runner);
  void colloquy_finish(fiber& runner);

private:
  /// Stands in `state_` for a post that nobody has seen yet.
  fiber* posted() noexcept { return reinterpret_cast<fiber*>(this); }

  std::atomic<fiber*> state_{nullptr}; ///< Null, `posted()`, or the fiber that waits.
};

} // namespace colloquy::detail
