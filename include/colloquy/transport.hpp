#pragma once

/// \file
/// Writing a transport: standing in for a role that is somewhere else.

#include <colloquy/colloquy.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/session/untyped.hpp>

#include <concepts>
#include <new>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

/// For those who write a transport.
namespace colloquy::transport {

/// A role that is outside the program, as a transport plays it. The transport sends what it reads
/// from its wire, and writes what it receives. What comes from outside cannot be checked by the
/// compiler, so a peer keeps its state at run time, and checks each step: one that the protocol
/// does not allow kills the session with `errc::protocol_violation`.
///
/// In all else it is an endpoint. Destroying it before `close` kills the session, and a kill
/// interrupts the Asio operations of a task that took it as a parameter. It takes one step at a
/// time, and must stay where it is during a step.
template <class P, class Role> class peer {
  using side = detail::side<P, Role>;
  static_assert(detail::has_role<P, Role>());

public:
  /// Throws `errc::endpoint_reused` if `s` is spent.
  template <int State>
  explicit peer(endpoint<P, Role, State> s)
      : own_{s.colloquy_release(), static_cast<std::size_t>(State)} {}

  /// Whether it may send a `Label` now; to `To`, if that is given. Without `To`, the label must
  /// decide the receiver.
  template <class Label, class To = detail::unstated> [[nodiscard]] bool can_send() const noexcept {
    return own_.find_send(label_number<Label>(), side::template peer_index<To>) != nullptr;
  }

  /// Whether its next step is to receive.
  [[nodiscard]] bool must_receive() const noexcept { return own_.where().receives(); }

  /// Whether all that is left is to close.
  [[nodiscard]] bool ended() const noexcept { return own_.where().ended(); }

  /// Whether it has come to a `par` in several of whose branches it acts.
  [[nodiscard]] bool must_split() const noexcept {
    return own_.where().must(detail::direction::split);
  }

  /// Whether it is a strand that has come to its end.
  [[nodiscard]] bool must_join() const noexcept {
    return own_.where().must(detail::direction::join);
  }

  /// Returns a peer for each of those branches, and leaves this one spent.
  [[nodiscard]] std::vector<peer> split() && {
    std::vector<peer> strands;
    for (detail::untyped_endpoint& each : own_.split()) {
      strands.push_back(peer{std::move(each)});
    }
    return strands;
  }

  /// Returns the peer that goes on after the `par` whose strands these are. Throws
  /// `std::invalid_argument` if they are of different sessions.
  [[nodiscard]] static peer join(std::vector<peer> strands) {
    std::vector<detail::untyped_endpoint*> all;
    all.reserve(strands.size());
    for (peer& each : strands) {
      all.push_back(&each.own_);
    }
    return peer{detail::untyped_endpoint::join(all)};
  }

  /// Sends `message`, and waits while the channel is full.
  template <class To = detail::unstated, class Message> task<> send(Message&& message) {
    static_assert(detail::safe_to_await<Message>());
    using label = detail::passed_value<Message>;
    return sending<label>(detail::stow_new<label>(detail::pass(std::forward<Message>(message))),
                          side::template peer_index<To>);
  }

  /// Waits for a message and calls `visitor` with it, which must take each label that this role
  /// receives, and each `crashed`.
  template <class Visitor> task<> receive(Visitor&& visitor) {
    static_assert(detail::safe_to_await<Visitor>());
    return receiving<detail::passed_value<Visitor>>(detail::pass(std::forward<Visitor>(visitor)));
  }

  /// Waits until every role has reached its end.
  task<> close() { return own_.close(); }

  /// Kills the session with this role as the origin. `what` follows the role's name in the message,
  /// as in "hung up". Another task on the same worker may call it during a step, which then throws.
  /// Does nothing if the peer is spent.
  void fail(errc code, const std::string& what) noexcept { own_.fail(code, what); }

  /// \cond
  [[nodiscard]] detail::port_base* const& colloquy_port() const noexcept {
    return own_.as_port_base();
  }
  [[nodiscard]] detail::untyped_endpoint& colloquy_untyped() noexcept { return own_; }
  /// \endcond

private:
  explicit peer(detail::untyped_endpoint own) noexcept : own_{std::move(own)} {}

  template <class Label> static constexpr std::size_t label_number() {
    if constexpr (side::template label_index<Label> == detail::none) {
      COLLOQUY_DETAIL_REFUSE(detail::type_name<Label>, " is not a message of ",
                             detail::protocol_name<P>());
    }
    return side::template label_index<Label>;
  }

  template <class Label> task<> sending(detail::stowed<Label> kept, std::size_t to) {
    Label& message = detail::unstow(kept);
    co_await own_.send(label_number<Label>(), to, [&](void* at, [[maybe_unused]] bool last) {
      constexpr bool multicast = side::ever(detail::direction::send, label_number<Label>(), true);
      if constexpr (multicast) {
        if (!last) {
          ::new (at) Label(message);
          return;
        }
      }
      detail::send_into(at, message);
    });
  }

  template <class Visitor> task<> receiving(Visitor visitor) {
    co_await own_.receive([&](std::size_t label, std::size_t /*from*/,
                              [[maybe_unused]] void* payload) {
      detail::with_index<detail::labels_of<P>::size>(label, [&](auto number) {
        using message = typename side::template label<number>;
        if constexpr (!side::ever(detail::direction::receive, number)) {
          return;
        } else if constexpr (detail::is_crashed<message>) {
          visitor(message{*static_cast<const session_error*>(payload)});
        } else {
          visitor(
              detail::adopt_endpoints(std::move(*std::launder(static_cast<message*>(payload)))));
        }
      });
    });
  }

  detail::untyped_endpoint own_;
};

/// \cond
template <class P, class Role>
  requires(!session_protocol<P>)
class peer<P, Role> {
  COLLOQUY_DETAIL_REFUSE(detail::not_a_protocol<P, Role>());
};
/// \endcond

} // namespace colloquy::transport

#include <colloquy/support/leave.hpp>
