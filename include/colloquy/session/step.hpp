#pragma once

/// \file
/// What a step returns.

#include <colloquy/session/chain.hpp>
#include <colloquy/session/steps.hpp>

#include <chrono>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// One or more steps, ready to be awaited or to have more chained on. It owns the endpoint.
template <class Side, int From, int To, class... Links>
class [[nodiscard("a step does nothing until it is awaited")]] step
    : public chain<Side, From, typename stored<Links>::type...>,
      public steps<step<Side, From, To, Links...>, Side, To> {
public:
  /// \cond
  using colloquy_step = void;
  using chain<Side, From, typename stored<Links>::type...>::chain;
  /// \endcond

  /// The same steps under their own timeout, in place of the session's: each wait in them may last
  /// `limit`. Earlier steps of the chain that already have one keep it.
  template <time_span Span> [[nodiscard]] auto within(Span limit) && {
    return std::move(*this).colloquy_under(to_ticks(limit));
  }

  /// \cond
  template <std::size_t Index> auto get() const {
    if constexpr (Index == 0) {
      COLLOQUY_DETAIL_REFUSE("this step of ", Side::protocol.roles[Side::role],
                             " has no result yet: write co_await before it");
    }
    return 0;
  }

  template <class Dependent = void> auto split() const {
    return COLLOQUY_DETAIL_ERROR(cannot_chain_split<Dependent>()){};
  }

  template <int Next, class... More> COLLOQUY_DETAIL_HOT auto colloquy_then(More&&... more) && {
    return this->links_.template extend<Side, From, Next, used>(this->owned_, more...);
  }

  /// Adds the link of a `direct_step`, whose action is built from `args`.
  template <int Next, site Where, class Action, class... Args>
  COLLOQUY_DETAIL_HOT auto colloquy_then(Args&&... args) && {
    if constexpr (used != 0 && tabular<Action>) {
      constexpr std::size_t now_used = link_table::used_after<Action>(used);
      link_table& table = this->links_.value;
      table.add(link_table::info_of<Action, Where>, now_used, Action{static_cast<Args&&>(args)...});
      return step<Side, From, Next, tabled<now_used>>{this->owned_,
                                                      static_cast<link_table&&>(table)};
    } else {
      placed<Action, Where> link{std::forward<Args>(args)...};
      return this->links_.template extend<Side, From, Next, used>(this->owned_, link);
    }
  }

  COLLOQUY_DETAIL_HOT auto colloquy_finish(fiber& /*runner*/) {
    return this->template finish<To>();
  }

  auto colloquy_under(duration limit) && {
    return this->links_.template under<Side, From, To>(this->owned_, limit);
  }

  COLLOQUY_DETAIL_HOT step colloquy_moved() noexcept
    requires(sizeof...(Links) <= 2 && (... && cheap_to_move<typename stored<Links>::type>))
  {
    return this->links_.template into<step>(this->owned_);
  }
  /// \endcond

private:
  /// Not 0 if the only link is a table.
  static constexpr std::size_t used = stored<Links...>::used;

  template <class Dependent> static constexpr text cannot_chain_split() {
    return say(Side::protocol.roles[Side::role],
               " cannot chain split(): co_await the steps before it, and split what they yield");
  }
};

} // namespace colloquy::detail

/// \cond
// Only so that a structured binding without `co_await` reaches `get`, which explains.
template <class Side, int From, int To, class... Links>
struct std::tuple_size<colloquy::detail::step<Side, From, To, Links...>>
    : std::integral_constant<std::size_t, 2> {};
template <std::size_t Index, class Side, int From, int To, class... Links>
struct std::tuple_element<Index, colloquy::detail::step<Side, From, To, Links...>>
    : std::type_identity<int> {};
/// \endcond
