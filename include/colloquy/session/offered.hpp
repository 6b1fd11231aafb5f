#pragma once

/// \file
/// A message that has arrived, for branching inline.

#include <colloquy/session/actions.hpp>
#include <colloquy/session/handlers.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/unique_port.hpp>

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy {
namespace detail {

/// Throws `errc::wrong_label`.
[[noreturn]] void throw_wrong_label(const position& at, std::size_t wanted, std::size_t arrived);

struct an_offered_cannot_be_assigned_so_declare_a_new_one {};

template <class Possible, class = std::make_index_sequence<Possible::size>> struct message_variant;
template <class Possible, std::size_t... Kinds>
struct message_variant<Possible, std::index_sequence<Kinds...>> {
  using type = std::variant<stowed<typename Possible::template message<Kinds>>...>;
};

} // namespace detail

/// What `offer()` yields: one of the messages that can arrive, with the endpoint that follows it.
/// Destroying it before `take` or `visit` drops that endpoint.
template <class Side, int State> class [[nodiscard("dropping this kills the session")]] offered {
  using possible = detail::inbound<Side, State>;

public:
  /// Whether the message is a `Label`.
  template <class Label> [[nodiscard]] bool is() const noexcept {
    constexpr std::size_t label = Side::template label_index<Label>;
    if constexpr (detail::find_label(possible::kinds, label, detail::none).first == detail::none) {
      COLLOQUY_DETAIL_REFUSE(
          Side::at(State).cannot(detail::say("receive ", detail::type_name<Label>)));
    }
    return arrived() == label;
  }

  /// The message and the next endpoint, as a `received`. Throws `errc::wrong_label`, and keeps
  /// both, if the message is not a `Label`; throws `errc::endpoint_reused` the second time.
  template <class Label> auto take() {
    constexpr std::size_t label = Side::template label_index<Label>;
    constexpr detail::matches found = detail::find_label(possible::kinds, label, detail::none);
    if constexpr (found.first == detail::none) {
      return COLLOQUY_DETAIL_ERROR(
          Side::at(State).cannot(detail::say("receive ", detail::type_name<Label>))){};
    } else if constexpr (found.ambiguous) {
      return COLLOQUY_DETAIL_ERROR("what follows ", detail::type_name<Label>,
                                   " depends on its sender; use visit"){};
    } else {
      check();
      if (arrived() != label) {
        detail::throw_wrong_label(Side::at(State), label, arrived());
      }
      return unpack<found.first>();
    }
  }

  /// Calls the handler for the message with it and the next endpoint, and returns what that
  /// returns. A label without a handler is a compile error. The message lives as long as this does;
  /// a handler that is a coroutine must take the endpoint by value.
  template <class... Handlers> auto visit(Handlers&&... handlers) {
    using match = detail::handler_match<Side, State, std::decay_t<Handlers>...>;
    if constexpr (detail::is_true<!match::mistake().empty()>) {
      return COLLOQUY_DETAIL_ERROR(match::mistake()){};
    } else {
      check();
      std::tuple<Handlers&...> all{handlers...};
      return detail::with_index<possible::size>(message_.index(), [&](auto kind) {
        using next = typename possible::template next<kind>;
        return std::get<match::chosen[kind]>(all)(
            detail::unstow(std::move(*std::get_if<kind>(&message_))), next{owned_.release()});
      });
    }
  }

  /// \cond
  offered(offered&&) = default; // NOLINT(*-noexcept-move-*): as the messages' are
  ~offered() = default;
  COLLOQUY_DETAIL_NO_ASSIGNMENT(offered, offered&&,
                                detail::an_offered_cannot_be_assigned_so_declare_a_new_one,
                                "an offered cannot be assigned, so declare a new one")

  template <std::size_t Kind, class Message, class OwnedPort>
  COLLOQUY_DETAIL_HOT offered(std::in_place_index_t<Kind> kind, OwnedPort owned, Message&& message)
      : message_{kind, std::forward<Message>(message)}, owned_{owned.release()} {}
  [[nodiscard]] detail::port_base* const& colloquy_port() const noexcept {
    return owned_.as_port_base();
  }
  [[nodiscard]] const auto& colloquy_wrapped() const noexcept { return message_; }
  /// \endcond

private:
  [[nodiscard]] std::size_t arrived() const noexcept {
    return detail::with_index<possible::size>(message_.index(), [](auto kind) {
      return std::integral_constant<std::size_t,
                                    possible::kinds[decltype(kind)::value].act.label>::value;
    });
  }

  void check() const {
    if (owned_.get() == nullptr) {
      Side::reused();
    }
  }

  template <std::size_t Kind> auto unpack() {
    using next = typename possible::template next<Kind>;
    using label = typename possible::template message<Kind>;
    auto& kept = *std::get_if<Kind>(&message_);
    if constexpr (detail::received_on_heap<label>) {
      return received<label, next>{std::move(kept), next{owned_.release()}};
    } else {
      return received<label, next>{detail::unstow(std::move(kept)), next{owned_.release()}};
    }
  }

  typename detail::message_variant<possible>::type message_;
  detail::unique_port<detail::yielded> owned_;
};

namespace detail {

/// The link of an `offer()` without handlers.
template <class Side, int State> class offering_inline : public source<Side, State> {
  using possible = inbound<Side, State>;

public:
  template <class OwnedPort>
  COLLOQUY_DETAIL_HOT offered<Side, State> yield(session& owner, worker* here, OwnedPort owned) {
    return with_index<possible::size>(this->kind(owner), [&](auto kind) COLLOQUY_DETAIL_HOT_LAMBDA {
      Side::template reach<static_cast<int>(possible::kinds[kind].target)>(owned.get());
      using message = typename possible::template message<kind>;
      // Only where a move costs something is it worth building the result beside the slot.
      if constexpr (bulky<message> || std::is_trivially_copyable_v<message>) {
        return offered<Side, State>{std::in_place_index<kind>, owned,
                                    detail::take_stowed<message>(*this, owner, here)};
      } else {
        return this->template take<message, offered<Side, State>>(owner, here,
                                                                  std::in_place_index<kind>, owned);
      }
    });
  }
};

} // namespace detail
} // namespace colloquy
