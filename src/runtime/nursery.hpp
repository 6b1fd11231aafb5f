#pragma once

#include "notice.hpp"

#include <colloquy/runtime/task.hpp>

#include <cstddef>
#include <memory>

namespace colloquy::detail {

/// Tasks that one task starts as it goes, spread over its pool. That task waits until none is left
/// before it destroys the nursery.
class nursery {
public:
  nursery();

  /// Runs `work` on the worker that has the fewest of these tasks, the caller's if that is one.
  void start(task<> work);
  [[nodiscard]] std::size_t size() const;

  /// Await this to learn when `size` may have fallen. After a `stop` for good, nothing interrupts
  /// it.
  notice& one_ended() noexcept;
  /// Tells each task once; or for good, if that is what the caller was told.
  void stop(const session_error& why);

private:
  struct state;
  std::shared_ptr<state> state_;
};

} // namespace colloquy::detail
