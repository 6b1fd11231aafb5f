#pragma once

/// \file
/// Being told what a session does.

#include <colloquy/runtime/error.hpp>
#include <colloquy/session/session_kind.hpp>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>

namespace colloquy {
namespace detail {

class session;

/// What Colloquy's own observers know of an event.
struct event_source {
  session* owner = nullptr;
  std::size_t role = none;
  const move* followed = nullptr; ///< The move that was made. Null for a role in another process.
  /// Of each port, after the event; `none` for a role in another process, or a strand that is not
  /// under way.
  std::span<const std::size_t> states;
  const void* payload = nullptr;
  const void* payload_identity = nullptr;
};

} // namespace detail

/// What an `event` is.
enum class event_kind : unsigned char {
  open,    ///< The first event of a session.
  send,    ///< A message entered its channel; for a role in another process, it arrived here.
  receive, ///< A role in this process took a message, or a `crashed`.
  kill,    ///< The last event of a session that was killed.
  close,   ///< The last event of a session whose roles all reached their end, or crashed.
  crash,   ///< The role `from`, which is marked `may_crash`, has crashed.
};

/// Something that happened in a session. The names last as long as the program; the rest of what it
/// points to is valid only while the observer is called.
struct event {
  event_kind kind = event_kind::open;      ///< What happened.
  std::uint64_t session = 0;               ///< Unique in this process.
  std::string_view protocol;               ///< The protocol's name.
  std::span<const std::string_view> roles; ///< The names of its roles.
  std::string_view from;                   ///< The sender, for a send or a receive; or who crashed.
  std::string_view to;                     ///< The receiver.
  std::string_view label;                  ///< The name of the message's type.
  const session_error* cause = nullptr;    ///< For a kill or a crash.
  std::chrono::steady_clock::time_point time; ///< Virtual in a simulation.

  /// The message, if this is the send of a `Label` to a role that has not crashed; otherwise null.
  template <class Label> [[nodiscard]] const Label* message() const noexcept {
    return colloquy_source.payload_identity == &detail::identity_of<Label>
               ? std::launder(static_cast<const Label*>(colloquy_source.payload))
               : nullptr;
  }

  /// \cond
  detail::event_source colloquy_source;
  /// \endcond
};

/// Is told of each event of the sessions whose `options` name it.
class observer {
public:
  virtual ~observer() = default;

  /// Called on the thread that caused the event, which waits. The calls for one session come one at
  /// a time, a send before its receive; those for different sessions may overlap.
  virtual void on(const event& happened) noexcept = 0;
};

} // namespace colloquy
