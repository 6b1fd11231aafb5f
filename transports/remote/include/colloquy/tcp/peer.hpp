#pragma once

/// \file
/// Asking a session who is in it, and what its caller has said.
///
/// Each of these is safe from any thread, and throws `errc::endpoint_reused` if the endpoint is
/// spent.

#include <colloquy/session/endpoint.hpp>
#include <colloquy/tcp/peer_info.hpp>

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>

namespace colloquy {
namespace detail {

template <class P, class Role, int State>
const session& session_of(const endpoint<P, Role, State>& s) {
  if (s.colloquy_port() == nullptr) {
    side<P, Role>::reused();
  }
  return static_cast<const port*>(s.colloquy_port())->owner();
}

tcp::peer_info peer_in(const session& of, std::size_t role);
const tcp::metadata_map& metadata_in(const session& of);
std::string key_in(const session& of);
std::optional<std::chrono::nanoseconds> time_left_in(const session& of);

} // namespace detail

namespace tcp {

/// Who plays `Peer`. It is not `connected` if this node has no connection of this session to it: if
/// the two nodes' roles never talk, or the role is played here.
template <class Peer, session_protocol P, class Role, int State>
[[nodiscard]] peer_info peer_of(const endpoint<P, Role, State>& s) {
  static_assert(detail::has_role<P, Peer>());
  return detail::peer_in(detail::session_of(s), detail::side<P, Peer>::role);
}

/// What the node that connected gave to `routing::metadata`. It lasts until the function of a
/// `serve` has ended, and otherwise for as long as the node's endpoints.
template <session_protocol P, class Role, int State>
[[nodiscard]] const metadata_map& metadata_of(const endpoint<P, Role, State>& s) {
  return detail::metadata_in(detail::session_of(s));
}

/// The key that its nodes gave to `node::join`; empty if they gave none.
template <session_protocol P, class Role, int State>
[[nodiscard]] std::string key_of(const endpoint<P, Role, State>& s) {
  return detail::key_in(detail::session_of(s));
}

/// Until this node's deadline or that of the node that connected, whichever is sooner; never below
/// zero. Nothing if neither has one.
template <session_protocol P, class Role, int State>
[[nodiscard]] std::optional<std::chrono::nanoseconds> time_left(const endpoint<P, Role, State>& s) {
  return detail::time_left_in(detail::session_of(s));
}

/// \cond
template <class... Named> auto peer_of(detail::anything /*wrong*/) {
  return COLLOQUY_DETAIL_ERROR("peer_of needs a role and an endpoint: write "
                               "peer_of<Role>(endpoint), before a step consumes that",
                               detail::dependent<Named...>){};
}
/// \endcond

} // namespace tcp
} // namespace colloquy
