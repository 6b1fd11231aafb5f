#pragma once

/// \file
/// Waiting for time to pass.

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/interruptible_wait.hpp>

#include <chrono>

namespace colloquy {
namespace detail {

/// The operation that `sleep` returns.
class [[nodiscard("a sleep does nothing until it is awaited")]] sleeping final
    : interruptible_wait {
public:
  explicit sleeping(duration span) noexcept : span_{span} {}

  bool colloquy_start(fiber& runner);
  void colloquy_finish(fiber& runner);

private:
  instant expire(fiber& waiting, instant since, instant time) noexcept override;
  void cut_short(fiber& waiting) noexcept override;

  duration span_;
  instant until_{};
  bool asleep_ = false;
};

} // namespace detail

/// Awaiting this waits for at least `span` and lets other tasks run, even if `span` is zero. Throws
/// `session_error` early if a session whose endpoint the task took as a parameter is killed.
template <time_span Span> detail::sleeping sleep(Span span) noexcept {
  return detail::sleeping{detail::to_ticks(span)};
}

} // namespace colloquy
