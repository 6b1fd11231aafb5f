#pragma once

// One round of `offer` or `serve`: the message, the call of its handler, and the wait for whatever
// the handler returned.

#include <colloquy/runtime/operation.hpp>
#include <colloquy/session/handlers.hpp>
#include <colloquy/session/role.hpp>
#include <colloquy/session/source.hpp>
#include <colloquy/support/pack.hpp>

#include <array>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The operation that stands for what a handler returns.
template <class Returned> struct handler_operation : std::type_identity<immediate<Returned>> {};
template <operation Returned> struct handler_operation<Returned> : std::type_identity<Returned> {};
template <class T> struct handler_operation<role<T>> : std::type_identity<proving<role<T>>> {};

/// A handler at work. It keeps the message and the endpoint, which a coroutine may take by
/// reference.
template <class Message, class Next, class Handler> struct branch {
  using returned = std::invoke_result_t<Handler&, Message&&, Next&&>;
  using operation_type = typename handler_operation<returned>::type;

  template <class Source, class OwnedPort>
  COLLOQUY_DETAIL_HOT branch(Source& from, session& owner, worker* here, OwnedPort& owned,
                             Handler& handler)
      : message(detail::take_stowed<Message>(from, owner, here)), next{owned.release()},
        work(call(handler)) {}

  COLLOQUY_DETAIL_HOT operation_type call(Handler& handler) {
    if constexpr (std::is_void_v<returned>) {
      handler(detail::unstow(std::move(message)), std::move(next));
      return {};
    } else if constexpr (bulky<returned> && std::is_same_v<operation_type, immediate<returned>>) {
      return operation_type(detail::stow(
          [&] { return handler(detail::unstow(std::move(message)), std::move(next)); }));
    } else {
      return operation_type(handler(detail::unstow(std::move(message)), std::move(next)));
    }
  }

  stowed<Message> message;
  Next next;
  operation_type work;
};

template <std::size_t... Sizes>
inline constexpr std::size_t largest = [] {
  std::size_t most = 0;
  for (const std::size_t size : {Sizes...}) {
    most = size > most ? size : most;
  }
  return most;
}();

/// Room for the `branch` of any kind of message. Each round destroys that of the round before.
template <class Side, int State, class Handlers, class Kinds> class round_of;

template <class Side, int State, class... Handlers, std::size_t... Kinds>
class round_of<Side, State, type_list<Handlers...>, std::index_sequence<Kinds...>> {
  using possible = inbound<Side, State>;
  static constexpr const auto& chosen = handler_match<Side, State, Handlers...>::chosen;

  template <std::size_t Kind>
  using branch_at =
      branch<typename possible::template message<Kind>, typename possible::template next<Kind>,
             type_at<chosen[Kind], type_list<Handlers...>>>;

public:
  // NOLINTNEXTLINE(*-member-init): `storage_` is raw memory
  explicit round_of(pack<Handlers...>& handlers) noexcept : handlers_{&handlers} {}
  round_of(const round_of&) = delete;
  round_of& operator=(const round_of&) = delete;
  ~round_of() { clear(); }

  /// What the handlers' operations yield.
  using results = type_list<result_of<typename branch_at<Kinds>::operation_type>...>;

  /// The last link of a chain: takes the message and calls its handler.
  class dispatching : public source<Side, State> {
  public:
    explicit dispatching(round_of& into) noexcept : into_{&into} {}

    template <class OwnedPort>
    COLLOQUY_DETAIL_HOT void yield(session& owner, worker* here, OwnedPort owned) {
      with_index<possible::size>(this->kind(owner), [&](auto kind) COLLOQUY_DETAIL_HOT_LAMBDA {
        into_->clear();
        ::new (into_->storage_.data()) branch_at<kind>(
            *this, owner, here, owned, detail::item<chosen[kind]>(*into_->handlers_));
        into_->active_ = kind;
      });
    }

  private:
    round_of* into_;
  };

  /// Calls `visitor` with the operation of the active branch.
  template <class Visitor> COLLOQUY_DETAIL_HOT auto visit(Visitor&& visitor) {
    return with_index<possible::size>(
        active_, [&](auto kind) COLLOQUY_DETAIL_HOT_LAMBDA { return visitor(get<kind>().work); });
  }

private:
  template <std::size_t Kind> COLLOQUY_DETAIL_HOT branch_at<Kind>& get() noexcept {
    return *std::launder(reinterpret_cast<branch_at<Kind>*>(storage_.data()));
  }

  COLLOQUY_DETAIL_HOT void clear() noexcept {
    if (active_ != none) {
      with_index<possible::size>(std::exchange(active_, none),
                                 [&](auto kind)
                                     COLLOQUY_DETAIL_HOT_LAMBDA { std::destroy_at(&get<kind>()); });
    }
  }

  // Not a `std::variant`, whose `emplace` the compilers leave out of line.
  alignas(largest<alignof(branch_at<Kinds>)...>)
      std::array<std::byte, largest<sizeof(branch_at<Kinds>)...>> storage_;
  std::size_t active_ = none;
  pack<Handlers...>* handlers_;
};

template <class Side, int State, class... Handlers>
using round = round_of<Side, State, type_list<Handlers...>,
                       std::make_index_sequence<inbound<Side, State>::size>>;

} // namespace colloquy::detail
