#pragma once

/// \file
/// Playing a role from its protocol alone.

#include <colloquy/runtime/take.hpp>
#include <colloquy/session/endpoint.hpp>
#include <colloquy/session/untyped.hpp>

#include <concepts>
#include <cstddef>
#include <functional>
#include <new>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy {
namespace detail {

/// `build` constructs a payload of the given label at the given address.
task<> play_at_random(untyped_endpoint own, std::function<void(std::size_t, void*)> build);

template <class Label, class... Makers> void make_at(void* at, std::tuple<Makers...>& makers) {
  constexpr std::size_t maker = index_of<Label, type_list<std::invoke_result_t<Makers&>...>>;
  if constexpr (maker != none) {
    ::new (at) Label(std::get<maker>(makers)());
  } else if constexpr (std::default_initializable<Label>) {
    ::new (at) Label();
  } else {
    COLLOQUY_DETAIL_REFUSE("play cannot make a ", type_name<Label>,
                           ": give it a function that returns one");
  }
}

} // namespace detail

namespace testing {

/// A function that `play` calls for each message that it sends of the type that this returns.
template <class Function>
concept message_maker = std::copy_constructible<detail::passed_value<Function>> &&
                        std::invocable<detail::passed_value<Function>&>;

/// Plays the rest of a role: it chooses at random, discards what it receives, and closes. A message
/// for which there is no maker is value-initialised. In a simulation, the seed decides the choices.
template <session_protocol P, class Role, int State, message_maker... Makers>
task<> play(endpoint<P, Role, State> s, Makers&&... makers) {
  static_assert(detail::safe_to_await<Makers...>());
  using side = detail::side<P, Role>;
  std::tuple<detail::passed_value<Makers>...> kept{detail::pass(std::forward<Makers>(makers))...};
  return detail::play_at_random(
      {s.colloquy_release(), static_cast<std::size_t>(State)},
      [kept = std::move(kept)](std::size_t label, [[maybe_unused]] void* at) mutable {
        detail::with_index<detail::own_labels_of<P>::size>(label, [&](auto number) {
          if constexpr (side::ever(detail::direction::send, number)) {
            detail::make_at<typename side::template label<number>>(at, kept);
          }
        });
      });
}

/// \cond
COLLOQUY_DETAIL_OTHERWISE(play,
                          "play takes an endpoint, and then any functions without parameters that "
                          "make its messages, as in play(std::move(s), [] { return Label{1}; })")
/// \endcond

} // namespace testing
} // namespace colloquy
