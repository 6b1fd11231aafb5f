#pragma once

/// \file
/// Opening a session whose roles all run in this process.

#include <colloquy/local/mesh.hpp>
#include <colloquy/session/endpoint.hpp>
#include <colloquy/session/options.hpp>

#include <tuple>

namespace colloquy {
namespace detail {

template <class P, class... Roles>
std::tuple<endpoint<P, Roles>...> endpoints_of(session& opened, type_list<Roles...> /*roles*/) {
  opened.hold_all();
  return {endpoint<P, Roles>{&opened.port_of(side<P, Roles>::role)}...};
}

} // namespace detail

/// Opens a session of `P`, and returns a `std::tuple` of its endpoints in the order of its roles.
/// Safe from any thread. Throws `std::invalid_argument` if `limits` names a channel that `P` does
/// not have, or a capacity at which a channel would exceed 2 GiB.
template <session_protocol P> [[nodiscard]] auto open(const options& limits = detail::no_limits) {
  return detail::endpoints_of<P>(detail::mesh_of<P>().open(limits.colloquy_settings()),
                                 detail::roles_of<P>{});
}

/// \cond
template <class P, class... Roles>
  requires(!session_protocol<P> || sizeof...(Roles) > 0)
auto open(const options& /*limits*/ = detail::no_limits) {
  if constexpr (session_protocol<P>) {
    return COLLOQUY_DETAIL_ERROR(
        "open takes no role, for it returns the endpoints of all: write open<",
        detail::type_name<P>, ">()"){};
  } else {
    return COLLOQUY_DETAIL_ERROR(detail::not_a_protocol<P, Roles...>()){};
  }
}
/// \endcond

} // namespace colloquy
