#pragma once

#include <cstddef>
#include <initializer_list>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The index that stands for "no such thing".
inline constexpr std::size_t none = static_cast<std::size_t>(-1);

/// Ask only where the answer no is an error, because a compiler may remember it.
template <class T>
concept is_defined = requires { sizeof(T); };

template <class... Ts> struct type_list {
  static constexpr std::size_t size = sizeof...(Ts);
};

// Nothing here folds or recurses once an element: a protocol may have more messages than the 256
// that clang will fold.

/// There are `Size` of `flags`.
template <std::size_t Size> constexpr std::size_t first_true(std::initializer_list<bool> flags) {
  const bool* const flag = flags.begin();
  for (std::size_t i = 0; i < Size; ++i) {
    if (flag[i]) {
      return i;
    }
  }
  return none;
}

/// Where `T` first stands in `List`, or `none`.
template <class T, class List> inline constexpr std::size_t index_of = none;
// The built-in, because `std::is_same_v` would be instantiated for each pair of types.
template <class T, class... Ts>
inline constexpr std::size_t index_of<T, type_list<Ts...>> =
    first_true<sizeof...(Ts)>({__is_same(T, Ts)...});

template <std::size_t Index, class T> struct numbered {};
template <class List, class = std::make_index_sequence<List::size>> struct numbered_list;
template <class... Ts, std::size_t... Is>
struct numbered_list<type_list<Ts...>, std::index_sequence<Is...>> : numbered<Is, Ts>... {};
template <std::size_t Index, class T> std::type_identity<T> pick(const numbered<Index, T>*);

template <std::size_t Index, class List>
using type_at =
    typename decltype(detail::pick<Index>(static_cast<numbered_list<List>*>(nullptr)))::type;

template <class... Lists> struct joined {
  using type = type_list<>;
};
template <class List> struct joined<List> {
  using type = List;
};
template <class... A, class... B> struct joined<type_list<A...>, type_list<B...>> {
  using type = type_list<A..., B...>;
};
template <class... A, class... B, class... Rest>
struct joined<type_list<A...>, type_list<B...>, Rest...> : joined<type_list<A..., B...>, Rest...> {
};
template <class... A, class... B, class... C, class... D, class... E, class... F, class... Rest>
struct joined<type_list<A...>, type_list<B...>, type_list<C...>, type_list<D...>, type_list<E...>,
              type_list<F...>, Rest...>
    : joined<type_list<A..., B..., C..., D..., E..., F...>, Rest...> {};

template <class... Lists> using concat = typename joined<Lists...>::type;

template <class List, class = std::make_index_sequence<List::size>> struct without_repeats;
template <class... Ts, std::size_t... Is>
struct without_repeats<type_list<Ts...>, std::index_sequence<Is...>> {
  using all = type_list<Ts...>;
  using type = concat<std::conditional_t<index_of<Ts, all> == Is, type_list<Ts>, type_list<>>...>;
};

/// The types of `Lists`, each once, in the order in which they first appear.
template <class... Lists> using distinct = typename without_repeats<concat<Lists...>>::type;

} // namespace colloquy::detail
