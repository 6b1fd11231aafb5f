#pragma once

// The wording of each way in which a session dies.

#include <colloquy/runtime/error.hpp>
#include <colloquy/session/session.hpp>

#include <cstddef>
#include <exception>
#include <string_view>

namespace colloquy::detail {

/// "session P was killed: `role` `deed`", with `role` as the origin.
session_error killed_by(std::string_view protocol, std::string_view role, errc code,
                        std::string_view deed, const std::string& detail = {});

/// The `what()` of `failure`, or words that say that it has none.
std::string text_of(const std::exception_ptr& failure);

/// The text of the exception behind `error`, if there was one.
std::string detail_of(const session_error& error);

} // namespace colloquy::detail

namespace colloquy::detail::causes {

session_error cancelled(const port& by, std::string_view reason);
/// `state` is `none` if it is not known.
session_error dropped(const port& by, std::size_t state);
session_error dropped_in_message(const port& by, const session& carrier);
session_error failed(const port& by, const std::exception_ptr& failure);
session_error timed_out(const port& waiter, wait_code code, duration limit);
session_error past_deadline(const port& waiter);
session_error violation(const port& receiver, std::size_t state, std::size_t peer,
                        std::uint32_t tag);
/// These reword `why`, which is worded as a kill, as the crash of `role`: `crashed` for the other
/// roles, and `evicted` for the role itself.
session_error crashed(const session_kind& kind, std::size_t role, const session_error& why);
session_error evicted(const session_kind& kind, std::size_t role, const session_error& why);
/// The same, for a role whose node cannot know whether the others go on.
session_error left(const session_kind& kind, std::size_t role, const session_error& why);
session_error stopped(std::string_view protocol);
/// The session was made by another copy of the library.
session_error foreign(std::string_view protocol);
/// The session belongs to the parent of this forked process.
session_error inherited(std::string_view protocol);

} // namespace colloquy::detail::causes
