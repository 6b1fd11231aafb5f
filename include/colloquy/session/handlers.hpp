#pragma once

// Matches the handlers of `offer`, `serve` and `visit` to the messages that can arrive.

#include <colloquy/session/side.hpp>
#include <colloquy/support/refuse.hpp>
#include <colloquy/support/type_list.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The parameters of a handler that is not generic; `void` for one that is.
template <class Handler> struct signature {
  using message = void;
  using next = void;
  static constexpr bool borrows = false;
};
template <class Result, class Message, class Next, bool Noexcept>
struct signature<Result (*)(Message, Next) noexcept(Noexcept)> {
  using message = std::remove_cvref_t<Message>;
  using next = std::remove_cvref_t<Next>;
  /// Such a parameter cannot bind to the rvalue that a handler is given.
  static constexpr bool borrows = __is_same(Message, message&) || __is_same(Next, next&);
};
template <class Result, class Class, class... Parameters, bool Noexcept>
struct signature<Result (Class::*)(Parameters...) noexcept(Noexcept)>
    : signature<Result (*)(Parameters...)> {};
template <class Result, class Class, class... Parameters, bool Noexcept>
struct signature<Result (Class::*)(Parameters...) const noexcept(Noexcept)>
    : signature<Result (*)(Parameters...)> {};
template <class Handler>
  requires requires { &Handler::operator(); }
struct signature<Handler> : signature<decltype(&Handler::operator())> {};

template <class Handler, class Message, class Next>
concept generic_handler_of = std::is_void_v<typename signature<Handler>::message> &&
                             std::is_invocable_v<Handler&, Message&&, Next&&>;

/// The first handler written for just `Message` and `Next`, else the first generic one that takes
/// them, else `none`. Generic ones are tried one by one, because trying instantiates the body.
template <class Message, class Next, class... Handlers> struct handler_search {
  template <std::size_t I> static consteval std::size_t generic_from() {
    if constexpr (I == sizeof...(Handlers)) {
      return none;
    } else if constexpr (generic_handler_of<type_at<I, type_list<Handlers...>>, Message, Next>) {
      return I;
    } else {
      return generic_from<I + 1>();
    }
  }

  static consteval std::size_t find() {
    constexpr std::size_t exact =
        index_of<type_list<Message, Next>,
                 type_list<type_list<typename signature<Handlers>::message,
                                     typename signature<Handlers>::next>...>>;
    if constexpr (exact != none) {
      return exact;
    } else {
      return generic_from<0>();
    }
  }
};

/// Which of `Handlers` gets each message that can arrive in `State`.
template <class Side, int State, class... Handlers> class handler_match {
  using possible = inbound<Side, State>;
  using messages = type_list<typename signature<Handlers>::message...>;

  template <std::size_t... Kinds>
  static consteval std::array<std::size_t, possible::size>
  match(std::index_sequence<Kinds...> /*all*/) {
    return {handler_search<typename possible::template message<Kinds>,
                           typename possible::template next<Kinds>, Handlers...>::find()...};
  }

public:
  /// For each kind of message, its handler.
  static constexpr std::array<std::size_t, possible::size> chosen =
      match(std::make_index_sequence<possible::size>{});

  /// Why the handlers do not fit; empty if they do.
  static constexpr text mistake() {
    constexpr std::array<std::size_t, sizeof...(Handlers)> labels{
        Side::template label_index<typename signature<Handlers>::message>...};
    constexpr std::array<bool, sizeof...(Handlers)> generic{
        std::is_void_v<typename signature<Handlers>::message>...};
    constexpr std::array<bool, sizeof...(Handlers)> borrows{signature<Handlers>::borrows...};
    const std::string_view role = Side::protocol.roles[Side::role];

    for (std::size_t kind = 0; kind < possible::size; ++kind) {
      if (chosen[kind] != none) {
        continue;
      }
      const action& act = possible::kinds[kind].act;
      const text label = label_name(Side::protocol.labels, act.label);
      for (const std::size_t handled : labels) {
        if (handled == act.label) {
          return say(role, "'s handler for ", label,
                     " takes an endpoint in the wrong state; its "
                     "second parameter must be the offering endpoint's after<",
                     label, ">");
        }
      }
      return say(role, " has no handler for ", label, " from ", Side::protocol.roles[act.peer],
                 "; it needs one that takes the message, then the next endpoint, both by value");
    }
    for (std::size_t handler = 0; handler < generic.size(); ++handler) {
      bool used = generic[handler];
      for (const std::size_t index : chosen) {
        used = used || index == handler;
      }
      if (!used) {
        return say(role, "'s handler for ", names_of<messages>[handler],
                   " can never run: here it must ", Side::at(State).duty());
      }
      if (borrows[handler]) {
        return say(role, "'s handler for ", names_of<messages>[handler],
                   " takes a parameter by non-const lvalue reference; take the endpoint by value, "
                   "and the message by value, const& or &&");
      }
    }
    return {};
  }
};

} // namespace colloquy::detail
