#pragma once

// What the steps do where a role may crash. The other steps of such a session are the usual ones.

#include <colloquy/runtime/error.hpp>
#include <colloquy/session/session.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Whether what is sent to `role` is dropped.
[[nodiscard]] bool has_crashed(session& owner, std::size_t role) noexcept;

/// In place of `session::signal`. `filled` is null if the receiver has crashed. Throws if the
/// sender has.
void send_unless_crashed(session& owner, const move& step, slot* filled);

/// `step` is the receive of a crash that has been found. Yields its cause.
[[nodiscard]] const session_error& receive_crash(session& owner, const move& step) noexcept;

/// In place of `port::arrive`, for a role that may crash.
void arrive_unless_crashed(port& own) noexcept;

} // namespace colloquy::detail
