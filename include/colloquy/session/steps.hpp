#pragma once

/// \file
/// The steps that an endpoint can take.

#include <colloquy/runtime/take.hpp>
#include <colloquy/session/actions.hpp>
#include <colloquy/session/arguments.hpp>
#include <colloquy/session/offered.hpp>
#include <colloquy/session/offering.hpp>
#include <colloquy/session/send_plan.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/support/refuse.hpp>

#include <array>
#include <cstddef>
#include <optional>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The steps of an endpoint, and of a chain of steps that leaves one. Each consumes what it is
/// called on and returns an awaitable; nothing happens until that is awaited. Awaiting throws
/// `session_error` if the session is killed, or if the endpoint was already spent.
template <class Self, class Side, int State> class steps {
public:
  /// Sends a `Label` built from `args`; or, without `Label`, the one argument. Waits while the
  /// channel is full, and yields the next endpoint. Sending a label is how a role chooses.
  template <class Label = unstated, class... Args> [[nodiscard]] auto send(Args&&... args) && {
    using message = sent_label<Label, Args...>;
    constexpr direct_step found = find_direct_step(
        Side::protocol, Side::role, State, direction::send, Side::template label_index<message>);
    if constexpr (found.exists && builds<message, Args...>) {
      return static_cast<Self&&>(*this)
          .template colloquy_then<found.next, found.where, putting<message, found.peer_splits>>(
              std::in_place, detail::pass(std::forward<Args>(args))...);
    } else {
      return send_as<unstated, Label, Args...>(std::forward<Args>(args)...);
    }
  }

  /// As `send`, where the label does not decide the peer.
  template <class Peer, class Label = unstated, class... Args>
  [[nodiscard]] auto send_to(Args&&... args) && {
    return send_as<Peer, Label, Args...>(std::forward<Args>(args)...);
  }

  /// Waits for the one message that can come, and yields it with the next endpoint, as a
  /// `received`. If `Label` is given, the compiler checks that this is the message.
  template <class Label = unstated> [[nodiscard]] auto recv() && {
    if constexpr (is_true<!cannot_receive<Label>().empty()>) {
      return COLLOQUY_DETAIL_ERROR(cannot_receive<Label>()){};
    } else {
      return self().template colloquy_then<yielded>(receiving<Side, State>{});
    }
  }

  /// Waits for the one message that can come, assigns it to `into`, and yields the next endpoint.
  /// `into` is of the label's type, or a `std::optional` of it, or `std::ignore`. Where a crash
  /// goes on as that message does, it must be the `std::optional`, which the crash leaves empty.
  template <class Target> [[nodiscard]] auto recv(Target& into) && {
    constexpr direct_step found =
        find_direct_step(Side::protocol, Side::role, State, direction::receive, none);
    if constexpr (found.exists && receives_into<Side, found.label, Target>) {
      using action_type =
          getting<typename Side::template label<found.label>, Target, found.peer_splits>;
      return static_cast<Self&&>(*this)
          .template colloquy_then<found.next, found.where, action_type>(into);
    } else {
      return recv_into(into);
    }
  }

  /// Sends each of `messages` in turn, moving from them: the step for a `scatter`.
  template <class Label, std::size_t Size>
    requires(Size > 0)
  [[nodiscard]] auto scatter(std::array<Label, Size>& messages) && {
    return chain_each<0>(self(), messages, [](auto& so_far, Label& each) {
      return std::move(so_far).send(take(each));
    });
  }

  /// Receives into each of `into` in turn: the step for a `gather`.
  template <class Target, std::size_t Size>
    requires(Size > 0)
  [[nodiscard]] auto gather(std::array<Target, Size>& into) && {
    return chain_each<0>(self(), into,
                         [](auto& so_far, Target& each) { return std::move(so_far).recv(each); });
  }

  /// Waits for any of the messages that can come, and calls its handler with it and the next
  /// endpoint. Yields what the handler returns, awaited if it is a step or a task. Each label needs
  /// a handler, and all must yield one type. Without handlers, yields an `offered` to branch on.
  template <class... Handlers> [[nodiscard]] auto offer(Handlers&&... handlers) && {
    if constexpr (sizeof...(Handlers) == 0 && Side::at(State).receives()) {
      return self().template colloquy_then<yielded>(offering_inline<Side, State>{});
    } else {
      return handle<false, Handlers...>(std::forward<Handlers>(handlers)...);
    }
  }

  /// As `offer`, repeated for as long as the handler yields an endpoint in this state again. A
  /// handler that only sometimes loops yields a `std::variant` of that endpoint and the result.
  template <class... Handlers> [[nodiscard]] auto serve(Handlers&&... handlers) && {
    return handle<true, Handlers...>(std::forward<Handlers>(handlers)...);
  }

  /// Waits until every role has reached its end, and yields the `closed` that a role must return,
  /// holding `value` if one is given. In one process, it succeeds for all roles or for none.
  template <class... Value> [[nodiscard]] auto close(Value&&... value) && {
    if constexpr (sizeof...(Value) > 1) {
      return COLLOQUY_DETAIL_ERROR("close takes one value at most: put them in a struct or a tuple",
                                   dependent<Value...>){};
    } else if constexpr (!Side::at(State).ended()) {
      return COLLOQUY_DETAIL_ERROR(Side::at(State).cannot(say("close"))){};
    } else if constexpr (safe_to_await<Value...>()) {
      using result = type_at<0, type_list<passed_value<Value>..., void>>;
      return self().template colloquy_then<yielded>(
          closing<result>{std::in_place, detail::pass(std::forward<Value>(value))...});
    }
  }

  /// \cond
#define COLLOQUY_DETAIL_NEEDS_MOVE(step)                                                           \
  template <class... Named, class... Args> auto step(Args&&...) const& {                           \
    return COLLOQUY_DETAIL_ERROR(needs_move<Named..., Args...>(#step)){};                          \
  }
  COLLOQUY_DETAIL_NEEDS_MOVE(send)
  COLLOQUY_DETAIL_NEEDS_MOVE(send_to)
  COLLOQUY_DETAIL_NEEDS_MOVE(recv)
  COLLOQUY_DETAIL_NEEDS_MOVE(scatter)
  COLLOQUY_DETAIL_NEEDS_MOVE(gather)
  COLLOQUY_DETAIL_NEEDS_MOVE(offer)
  COLLOQUY_DETAIL_NEEDS_MOVE(serve)
  COLLOQUY_DETAIL_NEEDS_MOVE(close)
#undef COLLOQUY_DETAIL_NEEDS_MOVE

  // Without these, a wrong argument would reach the overloads above, which ask for a move.
  template <class... Named, class... Args> auto scatter(Args&&... /*wrong*/) && {
    return COLLOQUY_DETAIL_ERROR("scatter takes a named std::array, not const, with a message for "
                                 "each receiver; it moves from them",
                                 dependent<Args...>){};
  }
  template <class... Named, class... Args> auto gather(Args&&... /*wrong*/) && {
    return COLLOQUY_DETAIL_ERROR("gather takes a named std::array with an element for each sender; "
                                 "it stores the messages there",
                                 dependent<Args...>){};
  }
  template <class Target>
    requires(!std::is_reference_v<Target> && !std::is_const_v<Target>)
  auto recv(Target&& /*temporary*/) && {
    return COLLOQUY_DETAIL_ERROR("recv stores the message in its argument: pass a variable without "
                                 "std::move, or write recv<Label>()",
                                 dependent<Target>){};
  }

protected:
  template <class... Dependent> static constexpr text needs_move(std::string_view step) {
    return say("a step consumes ", Side::protocol.roles[Side::role],
               "'s endpoint: write std::move(endpoint).", step,
               "(...), and do not declare it const; a coroutine should take it by value");
  }

  /// \endcond

private:
  friend Self;
  steps() = default;

  Self&& self() noexcept { return static_cast<Self&&>(*this); }

  template <std::size_t I, class Steps, class T, std::size_t Size, class Add>
  static auto chain_each(Steps&& so_far, std::array<T, Size>& items, Add add) {
    if constexpr (I + 1 == Size) {
      return add(so_far, items[I]);
    } else {
      return chain_each<I + 1>(add(so_far, items[I]), items, add);
    }
  }

  template <class Target> auto recv_into(Target& into) {
    using label = typename label_of_target<Side, Target>::type;
    if constexpr (std::is_same_v<Target, std::optional<label>> && comes_unless_crashed<label>()) {
      return self().template colloquy_then<static_cast<int>(inbound<Side, State>::kinds[0].target)>(
          receiving_unless_crashed<Side, State, label>{into});
    } else if constexpr (is_true<!cannot_receive<label>().empty()>) {
      return COLLOQUY_DETAIL_ERROR(cannot_receive<label>()){};
    } else {
      return self().template colloquy_then<static_cast<int>(inbound<Side, State>::kinds[0].target)>(
          receiving_into<Side, State, Target>{into});
    }
  }

  /// Whether just a `Label` or a crash can come, and all goes on alike.
  template <class Label> static constexpr bool comes_unless_crashed() {
    if (Side::protocol.marks.empty() || !Side::at(State).receives()) {
      return false;
    }
    const plain_vector<transition> kinds = arrivals(Side::at(State));
    return kinds.size() == 2 && kinds[0].target == kinds[1].target &&
           kinds[0].act.crash != kinds[1].act.crash &&
           kinds[kinds[0].act.crash ? 1 : 0].act.label == Side::template label_index<Label>;
  }

  template <class Label> static constexpr text cannot_receive() {
    constexpr bool stated = !std::is_same_v<Label, unstated>;
    const position at = Side::at(State);
    if (!at.receives() ||
        (stated &&
         find_label(arrivals(at), Side::template label_index<Label>, none).first == none)) {
      return at.cannot(say("receive", stated ? " " : "", stated ? type_name<Label> : ""));
    }
    if (arrivals(at).size() > 1) {
      return at.cannot(say("recv() just one message"))
          .add("; use offer or serve",
               comes_unless_crashed<Label>() ? ", or receive into a std::optional" : "");
    }
    if constexpr (Side::at(State).receives()) {
      using message = typename inbound<Side, State>::template message<0>;
      if constexpr (!is_defined<message>) {
        return only_declared<message>();
      }
    }
    return {};
  }

  template <class Peer, class Label, class... Args> auto send_as(Args&&... args) {
    using plan = send_plan<Side, State, Peer, sent_label<Label, Args...>>;
    if constexpr (std::is_same_v<Label, unstated> && sizeof...(Args) != 1) {
      return COLLOQUY_DETAIL_ERROR(Side::at(State).cannot(say("send without a label"))){};
    } else if constexpr (is_true<!plan::template mistake<passed<Args>...>().empty()>) {
      return COLLOQUY_DETAIL_ERROR(plan::template mistake<passed<Args>...>()){};
    } else if constexpr (safe_to_await<Args...>()) {
      return plan::extend(self(), detail::pass(std::forward<Args>(args))...);
    }
  }

  template <bool Repeat, class... Handlers> auto handle(Handlers&&... handlers) {
    using check = offer_check<Side, State, Repeat, passed_value<Handlers>...>;
    if constexpr (is_true<!check::mistake().empty()>) {
      return COLLOQUY_DETAIL_ERROR(check::mistake()){};
    } else if constexpr (safe_to_await<Handlers...>()) {
      return offering<Self, untimed, Side, State, Repeat, passed_value<Handlers>...>{
          self(), pack<passed_value<Handlers>...>{
                      std::in_place, detail::pass(std::forward<Handlers>(handlers))...}};
    }
  }
};

} // namespace colloquy::detail
