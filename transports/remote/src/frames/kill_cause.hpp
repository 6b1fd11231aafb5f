#pragma once

// Converts between a `session_error` and the `kill_frame` in which it travels to another node.

#include "frames.hpp"

#include <colloquy/runtime/error.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <cstddef>

namespace colloquy::detail {

/// A copy that is safe to print, and short enough to pass on.
[[nodiscard]] inline kill_frame trimmed(const kill_frame& told) {
  constexpr std::size_t max_text = 2000;
  return {told.code, printable(told.origin, max_text), printable(told.summary, max_text),
          printable(told.detail, max_text)};
}

[[nodiscard]] inline kill_frame as_kill_frame(const session_error& cause,
                                              bool with_exception_text) {
  return trimmed({cause.code().value(), cause.origin(), cause.summary(),
                  with_exception_text ? detail_of(cause) : ""});
}

/// A code from a later release is still a failure, but 0 would read as success.
[[nodiscard]] inline session_error error_in(const kill_frame& told) {
  return {told.code > 0 ? static_cast<errc>(told.code) : errc::protocol_violation,
          printable(told.origin), printable(told.summary), printable(told.detail)};
}

} // namespace colloquy::detail
