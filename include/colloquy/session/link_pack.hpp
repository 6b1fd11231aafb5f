#pragma once

// The links of a chain while it is being built. A short chain has each as a member. A long one has
// a `link_table` as its first link, and as members only those that follow and cannot be kept there.

#include <colloquy/session/actions.hpp>
#include <colloquy/session/link_table.hpp>
#include <colloquy/session/unique_port.hpp>
#include <colloquy/support/pack.hpp>

#include <cstddef>
#include <initializer_list>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

template <class Side, int From, int To, class... Links> class step;

/// A chain with more links than this has a table, if that can keep them.
inline constexpr std::size_t most_links_without_table = 8;

/// In a step's type, stands for a `link_table` and how much of its last page is used.
template <std::size_t Used> struct tabled;

/// The member that a chain has for `Link`. `More` lets a caller ask about the first of a pack.
template <class Link, class... More> struct stored : std::type_identity<Link> {
  static constexpr std::size_t used = 0;
};
template <std::size_t Used> struct stored<tabled<Used>> : std::type_identity<link_table> {
  static constexpr std::size_t used = Used;
};

template <class Link> inline constexpr bool fits_in_table = false;
template <tabular Action, site Where>
inline constexpr bool fits_in_table<placed<Action, Where>> = true;

template <class First, class... Rest> consteval bool uses_table() {
  constexpr bool has_table = std::is_same_v<First, link_table>;
  return (has_table || (fits_in_table<First> && sizeof...(Rest) >= most_links_without_table)) &&
         first_true<sizeof...(Rest)>({!fits_in_table<Rest>...}) == none;
}

template <class... Links> consteval std::size_t used_after(std::size_t used) {
  (void)std::initializer_list<std::size_t>{
      (used = link_table::used_after<typename Links::action_type>(used))...};
  return used;
}

template <class Action, site Where>
COLLOQUY_DETAIL_HOT inline std::size_t add_to(link_table& table, std::size_t used,
                                              placed<Action, Where>& link) {
  used = link_table::used_after<Action>(used);
  table.add<Action>(link_table::info_of<Action, Where>, used, std::move(link));
  return used;
}

/// The step that has these links. It moves from them and from `owned`. If the first link is a
/// table, `Used` is how much of its last page is used.
template <class Side, int From, int To, std::size_t Used, class First, class... Rest>
COLLOQUY_DETAIL_HOT inline auto step_of(unique_port<From>& owned, First& first, Rest&... rest) {
  if constexpr (!uses_table<First, Rest...>()) {
    return step<Side, From, To, First, Rest...>{owned, std::move(first), std::move(rest)...};
  } else if constexpr (std::is_same_v<First, link_table>) {
    // Take the port first, so that an exception drops it and leaves no step with half its links.
    unique_port<From> own{owned.release()};
    std::size_t used = Used;
    (void)std::initializer_list<std::size_t>{(used = detail::add_to(first, used, rest))...};
    return step<Side, From, To, tabled<used_after<Rest...>(Used)>>{own, std::move(first)};
  } else {
    link_table table;
    return detail::step_of<Side, From, To, 0>(owned, table, first, rest...);
  }
}

/// A chain's links as members. It is no `indexed_pack`, which cannot build an item in place.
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

  template <class Side, int From, int To, std::size_t Used, class... More>
  COLLOQUY_DETAIL_HOT auto extend(unique_port<From>& owned, More&... more) {
    return detail::step_of<Side, From, To, Used>(owned, pack_item<Is, Links>::value..., more...);
  }

  template <class Step, int From> COLLOQUY_DETAIL_HOT Step into(unique_port<From>& owned) {
    return Step{owned, std::move(pack_item<Is, Links>::value)...};
  }

  template <class Side, int From, int To> auto under(unique_port<From>& owned, duration limit) {
    unique_port<From> own{owned.release()};
    return step<Side, From, To, timed_link<Links>...>{
        own, detail::under(std::move(pack_item<Is, Links>::value), limit)...};
  }
};

} // namespace colloquy::detail
