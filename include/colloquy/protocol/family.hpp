#pragma once

/// \file
/// Protocols for any number of like roles.

#include <colloquy/protocol/dsl.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy {

/// The roles `Member<0>` to `Member<Size - 1>`. It stands for them in `roles<...>`, and as the
/// receiver of a `msg`, which is then a multicast.
template <template <std::size_t> class Member, std::size_t Size>
  requires(Size > 0)
struct family {
  /// The number of members.
  static constexpr std::size_t size = Size;
  /// The member at `Index`, counting round.
  template <std::size_t Index> using at = Member<Index % Size>;
};

namespace detail {

template <class Family, class = std::make_index_sequence<Family::size>> struct family_steps;

template <class Family, std::size_t... Is> struct family_steps<Family, std::index_sequence<Is...>> {
  using members = roles<typename Family::template at<Is>...>;
  template <class From, class Label>
  using scatter = seq<msg<From, typename Family::template at<Is>, Label>...>;
  template <class To, class Label>
  using gather = seq<msg<typename Family::template at<Is>, To, Label>...>;
  template <class Label>
  using ring =
      seq<msg<typename Family::template at<Is>, typename Family::template at<Is + 1>, Label>...>;
  template <template <std::size_t> class Step> using each = seq<Step<Is>...>;
};

} // namespace detail

/// `From` sends each member of `Family` a `Label` of its own.
template <class From, class Family, class Label>
using scatter = typename detail::family_steps<Family>::template scatter<From, Label>;

/// `To` receives a `Label` from each member of `Family`, in order.
template <class Family, class To, class Label>
using gather = typename detail::family_steps<Family>::template gather<To, Label>;

/// A `Label` goes from member 0 to member 1, and so on round to member 0. It needs two members.
template <class Family, class Label>
using ring = typename detail::family_steps<Family>::template ring<Label>;

/// `Step<0>` to `Step<Family::size - 1>`, in order.
template <class Family, template <std::size_t> class Step>
using each = typename detail::family_steps<Family>::template each<Step>;

} // namespace colloquy
