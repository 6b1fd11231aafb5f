#pragma once

/// \file
/// Why a session ended early.

#include <cstdint>
#include <memory>
#include <string>
#include <system_error>
#include <type_traits>

namespace colloquy {

/// The causes of a `session_error`. The numbers travel between processes and never change.
enum class errc {
  cancelled = 1,          ///< A role called `cancel`, or the task's handle did.
  dropped = 2,            ///< A role's endpoint was destroyed before `close`.
  role_failed = 3,        ///< An exception left a role.
  timeout = 4,            ///< A wait outlasted its timeout, or the session its deadline.
  stopped = 5,            ///< The session's stop token fired, or its pool or node shut down.
  disconnected = 6,       ///< The connection to a role was lost, or could not be made.
  protocol_violation = 7, ///< A remote role sent what the protocol does not allow.
  endpoint_reused = 8,    ///< An endpoint was used after a step or a move had consumed it.
  missing_return = 9,     ///< A coroutine ran off its end without `co_return`.
  wrong_label = 10,       ///< `take<Label>()` named a label other than the one that arrived.
  handshake_failed = 11,  ///< Two nodes disagree on the protocol, the role or a certificate.
  limit_exceeded = 12,    ///< A message, or what waits to be received, is past a node's limit.
  evicted = 13,           ///< This role counts as crashed, and the others go on without it.
};

/// The category of `errc`, named "colloquy".
const std::error_category& error_category() noexcept;

/// Lets an `errc` convert to, and compare with, a `std::error_code`.
inline std::error_code make_error_code(errc code) noexcept {
  return {static_cast<int>(code), error_category()};
}

/// What each step of a killed session throws.
class session_error : public std::system_error {
public:
  /// `detail` is the text of the exception behind the failure, if there was one.
  session_error(errc code, std::string origin, std::string summary, const std::string& detail = {});

  /// The name of the role at fault; for a timeout, of the role that waited. Empty if the cause came
  /// from outside the session.
  [[nodiscard]] const std::string& origin() const noexcept;

  /// What happened, without the text of any exception: safe to show to another party.
  [[nodiscard]] const std::string& summary() const noexcept;

  /// The summary, followed by the text of the exception if there was one.
  [[nodiscard]] const char* what() const noexcept override;

  /// \cond
  /// Counts the errors of this process from 1. A copy keeps the number, so it names one event.
  [[nodiscard]] std::uint64_t colloquy_serial() const noexcept;
  /// Whether it, or a copy, has been raised as a stop in any scope.
  [[nodiscard]] bool colloquy_is_stop() const noexcept;
  void colloquy_note_as_stop() const noexcept;
  /// \endcond

private:
  struct texts;
  std::shared_ptr<const texts> texts_;
};

/// \cond
namespace detail {
/// The serial number of the latest `session_error`, which tells what came before and what after.
[[nodiscard]] std::uint64_t latest_serial() noexcept;
} // namespace detail
/// \endcond

} // namespace colloquy

/// \cond
template <> struct std::is_error_code_enum<colloquy::errc> : std::true_type {};
/// \endcond
