#pragma once

// The links of a chain while it is being built. A short chain has each as a member. A long one has
// a `link_table` as its first link, and as members only those that follow and cannot be kept there.

#include <colloquy/session/actions.hpp>
#include <colloquy/session/hold.hpp>
#include <colloquy/session/link_table.hpp>
#include <colloquy/support/pack.hpp>

#include <cstddef>
#include <initializer_list>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

template <class Side, int From, int To, class... Links> class step;

/// A chain with more links than this has a table, if that can keep them.
inline constexpr std::size_t most_links_without_table = 3;

template <class Link> inline constexpr bool fits_in_table = false;
template <tabular Action, site Where>
inline constexpr bool fits_in_table<placed<Action, Where>> = true;

template <class First, class... Rest> consteval bool takes_table() {
  constexpr bool has_table = std::is_same_v<First, link_table>;
  return (has_table || (fits_in_table<First> && sizeof...(Rest) >= most_links_without_table)) &&
         first_true<sizeof...(Rest)>({!fits_in_table<Rest>...}) == none;
}

template <class Action, site Where>
COLLOQUY_DETAIL_HOT inline int add_to(link_table& table, placed<Action, Where>& link) noexcept {
  table.add<Action>(link_table::info_of<Action, Where>, std::move(link));
  return 0;
}

/// The step that has these links. It moves from them, and takes the endpoint.
template <class Side, int From, int To, class First, class... Rest>
COLLOQUY_DETAIL_HOT inline auto step_of(hold<From>& held, First& first, Rest&... rest) {
  if constexpr (!takes_table<First, Rest...>()) {
    return step<Side, From, To, First, Rest...>{held, std::move(first), std::move(rest)...};
  } else if constexpr (std::is_same_v<First, link_table>) {
    (void)std::initializer_list<int>{detail::add_to(first, rest)...};
    return step<Side, From, To, link_table>{held, std::move(first)};
  } else {
    link_table table;
    return detail::step_of<Side, From, To>(held, table, first, rest...);
  }
}

template <class Indices, class... Links> struct link_pack;

template <std::size_t... Is, class... Links>
struct link_pack<std::index_sequence<Is...>, Links...> : pack_item<Is, Links>... {
  COLLOQUY_DETAIL_HOT explicit link_pack(Links&&... links)
      : pack_item<Is, Links>{std::move(links)}... {}

  /// For a pack of one.
  template <class... Args>
  COLLOQUY_DETAIL_HOT explicit link_pack(std::in_place_t /*build*/, Args&&... args)
      : pack_item<Is, Links>{Links{std::forward<Args>(args)...}}... {}

  // These move from the links.

  template <class Side, int From, int To, class... More>
  COLLOQUY_DETAIL_HOT auto extend(hold<From>& held, More&... more) {
    return detail::step_of<Side, From, To>(held, pack_item<Is, Links>::value..., more...);
  }

  template <class Step, int From> COLLOQUY_DETAIL_HOT Step into(hold<From>& held) {
    return Step{held, std::move(pack_item<Is, Links>::value)...};
  }

  template <class Side, int From, int To> auto under(hold<From>& held, duration limit) {
    return step<Side, From, To, timed_link<Links>...>{
        held, detail::under(std::move(pack_item<Is, Links>::value), limit)...};
  }
};

} // namespace colloquy::detail
