#pragma once

/// \file
/// Going on after a `par`.

#include <colloquy/session/endpoint.hpp>
#include <colloquy/session/strands.hpp>
#include <colloquy/support/refuse.hpp>

#include <array>
#include <cstddef>
#include <tuple>
#include <type_traits>

namespace colloquy {
namespace detail {

template <class Side, int... States> constexpr text cannot_join() {
  const std::array<position, sizeof...(States)> ends{Side::at(States)...};
  return cannot_join(ends);
}

} // namespace detail

/// Takes all the strands of a `par`, each at its end and in any order, and returns the endpoint
/// that goes on after it. It is not awaited. Throws `errc::endpoint_reused` if a strand is spent,
/// and `std::invalid_argument` if they are of different sessions; either drops them all.
template <session_protocol P, class Role, int First, session_protocol... Ps, class... Roles,
          int... Rest>
[[nodiscard]] auto join(endpoint<P, Role, First> first, endpoint<Ps, Roles, Rest>... rest) {
  using side = detail::side<P, Role>;
  if constexpr (!(... && std::is_same_v<side, detail::side<Ps, Roles>>)) {
    return COLLOQUY_DETAIL_ERROR(
        "join takes the strands of one role in one protocol, but only some of these are ",
        role_name<Role>, "'s in ", detail::protocol_name<P>()){};
  } else if constexpr (detail::is_true<!detail::cannot_join<side, First, Rest...>().empty()>) {
    return COLLOQUY_DETAIL_ERROR(detail::cannot_join<side, First, Rest...>()){};
  } else {
    if (first.colloquy_port() == nullptr || (... || (rest.colloquy_port() == nullptr))) {
      side::reused();
    }
    const std::array ports{static_cast<detail::port*>(first.colloquy_port()),
                           static_cast<detail::port*>(rest.colloquy_port())...};
    detail::require_one_session(ports);
    first.colloquy_release();
    (rest.colloquy_release(), ...);
    constexpr std::size_t after = side::at(First).moves()[0].target;
    return endpoint<P, Role, static_cast<int>(after)>{&detail::join_ports(ports, after)};
  }
}

/// The same for a tuple of strands, such as `all` yields.
template <session_protocol... Ps, class... Roles, int... States>
  requires(sizeof...(Ps) > 0)
[[nodiscard]] auto join(std::tuple<endpoint<Ps, Roles, States>...>&& strands) {
  return std::apply([](auto&... each) { return colloquy::join(std::move(each)...); }, strands);
}

/// \cond
template <class... Ps, class... Roles, int... States>
auto join(const std::tuple<endpoint<Ps, Roles, States>...>& /*strands*/) {
  return COLLOQUY_DETAIL_ERROR(
      "join consumes its strands: write join(std::move(strands)), and do not declare them const",
      detail::dependent<Ps...>){};
}
COLLOQUY_DETAIL_OTHERWISE(
    join, "join takes strands, not the tasks or steps that yield them: write join(co_await "
          "all(...)), and have each recv in it store its message in a variable")
/// \endcond

} // namespace colloquy
