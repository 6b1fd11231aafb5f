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
    : public chain<Side, From, Links...>,
      public steps<step<Side, From, To, Links...>, Side, To> {
public:
  /// \cond
  using chain<Side, From, Links...>::chain;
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

  COLLOQUY_DETAIL_HOT auto colloquy_finish(fiber& /*runner*/) {
    return this->template finish<To>();
  }

  auto colloquy_under(duration limit) && {
    return this->links_.template under<Side, From, To>(this->held_, limit);
  }

  COLLOQUY_DETAIL_HOT step colloquy_moved() noexcept
    requires(sizeof...(Links) <= 2 && (... && cheap_to_move<Links>))
  {
    return this->links_.template into<step>(this->held_);
  }
  /// \endcond

private:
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
