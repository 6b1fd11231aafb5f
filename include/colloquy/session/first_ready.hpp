#pragma once

/// \file
/// Waiting for whichever of several sessions speaks first.

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/endpoint.hpp>
#include <colloquy/support/refuse.hpp>

#include <cstddef>
#include <utility>
#include <vector>

namespace colloquy {
namespace detail {

/// An endpoint that `first_ready` waits on, without its type.
struct listening {
  port* own;
  std::size_t state;
};

task<std::size_t> first_to_speak(std::vector<listening> endpoints);

template <class P, class Role, int State> listening listen_to(endpoint<P, Role, State>& s) {
  if constexpr (!side<P, Role>::at(State).receives()) {
    COLLOQUY_DETAIL_REFUSE(side<P, Role>::at(State).cannot(say("wait for a message")));
  }
  if (s.colloquy_port() == nullptr) {
    side<P, Role>::reused();
  }
  // An endpoint that has a holder keeps it. Otherwise this task, by losing a race, would kill the
  // holder's session.
  if (s.colloquy_port()->holder() == nullptr) {
    hold_here(*s.colloquy_port());
  }
  return {static_cast<port*>(s.colloquy_port()), static_cast<std::size_t>(State)};
}

} // namespace detail

/// Awaiting this yields the index of an endpoint that has been sent a message, or whose session has
/// been killed, so that its next step throws. It consumes no endpoint and no message. Of several
/// that are ready, none is preferred. Each session's timeouts apply to the wait. The endpoints must
/// all be about to receive, and stay where they are until it ends.
template <session_protocol... Ps, class... Roles, int... States>
  requires(sizeof...(Ps) > 0)
task<std::size_t> first_ready(endpoint<Ps, Roles, States>&... endpoints) {
  return detail::first_to_speak({detail::listen_to(endpoints)...});
}

/// The same for any number of endpoints of one type. Awaiting it throws `std::invalid_argument` if
/// there are none.
template <session_protocol P, class Role, int State>
task<std::size_t> first_ready(std::vector<endpoint<P, Role, State>>& endpoints) {
  std::vector<detail::listening> all;
  all.reserve(endpoints.size());
  for (auto& each : endpoints) {
    all.push_back(detail::listen_to(each));
  }
  return detail::first_to_speak(std::move(all));
}

/// \cond
COLLOQUY_DETAIL_OTHERWISE(first_ready, "first_ready borrows endpoints, or one std::vector of them: "
                                       "pass variables that are not const, without std::move")
/// \endcond

} // namespace colloquy
