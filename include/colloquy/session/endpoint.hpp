#pragma once

/// \file
/// A role's end of a session.

#include <colloquy/session/side.hpp>
#include <colloquy/session/step.hpp>
#include <colloquy/session/steps.hpp>
#include <colloquy/session/strands.hpp>
#include <colloquy/session/unique_port.hpp>
#include <colloquy/support/compiler.hpp>

#include <stop_token>
#include <string_view>
#include <utility>

namespace colloquy {
namespace detail {

struct an_endpoint_cannot_be_copied_so_move_it {};
struct this_step_has_no_result_yet_so_write_co_await_before_it {};

template <class T>
concept unawaited_step = requires { typename T::colloquy_step; };

/// A label for `after`, alone or with its peer.
template <class Label> struct route {
  using label = Label;
  using peer = unstated;
};
template <class Peer, class Label> struct route<out<Peer, Label>> {
  using label = Label;
  using peer = Peer;
};
template <class Peer, class Label> struct route<in<Peer, Label>> : route<out<Peer, Label>> {};

template <class Side, int State> consteval int state_after() { return State; }

template <class Side, int State, class Label, class... Rest> consteval int state_after() {
  constexpr matches found =
      find_label(Side::at(State).steps(), Side::template label_index<typename route<Label>::label>,
                 Side::template peer_index<typename route<Label>::peer>);
  if constexpr (found.first == none) {
    COLLOQUY_DETAIL_REFUSE(Side::at(State).cannot(say("go on after ", type_name<Label>)));
    return State;
  } else if constexpr (found.ambiguous) {
    COLLOQUY_DETAIL_REFUSE(
        "what follows ", type_name<Label>,
        " depends on the peer; write out<Peer, Label> or in<Peer, Label> in its place");
    return State;
  } else {
    return state_after<Side, static_cast<int>(Side::at(State).steps()[found.first].target),
                       Rest...>();
  }
}

} // namespace detail

/// The right and the duty to play `Role` in one session of `P`, from `State` on. For `send`, `recv`
/// and the rest, see detail::steps.
///
/// An endpoint can be moved, to any thread, but not copied. Destroying or overwriting one that is
/// not spent kills its session with `errc::dropped`.
template <class P, class Role, int State>
class [[nodiscard("dropping an endpoint kills its session")]] endpoint
    : public detail::steps<endpoint<P, Role, State>, detail::side<P, Role>, State> {
  using side = detail::side<P, Role>;
  static_assert(detail::has_role<P, Role>());

public:
  /// The protocol.
  using protocol_type = P;
  /// The role.
  using role_type = Role;

  /// The type of this endpoint after it has sent or received `Labels`, in that order. Where a label
  /// does not decide the peer, write `out<Peer, Label>` or `in<Peer, Label>`.
  template <class... Labels>
  using after = endpoint<P, Role, detail::state_after<side, State, Labels...>()>;

  /// Before a `par`: the type of the strand for the role's branch number `Index`. Only the branches
  /// in which it acts are counted.
  template <std::size_t Index>
  using strand = endpoint<P, Role, detail::start_of_strand<side, State, Index>()>;

  /// Before a `par`: the type that `join` yields after it.
  using joined = typename detail::after_par<side, State>::type;

  /// Leaves `other` spent.
  COLLOQUY_DETAIL_HOT endpoint(endpoint&& other) noexcept : owned_{std::move(other.owned_)} {}

  /// Drops the endpoint that this held, unless it was spent.
  COLLOQUY_DETAIL_HOT endpoint& operator=(endpoint&& other) noexcept {
    owned_.reset(other.owned_.release());
    return *this;
  }

  COLLOQUY_DETAIL_HOT ~endpoint() = default;

  /// Kills the session. Every role's pending and later steps fail with `errc::cancelled`.
  /// Does nothing if the session is already dead or this endpoint is spent. Safe from any thread.
  void cancel(std::string_view reason = {}) && noexcept {
    if (detail::port* const own = owned_.release()) {
      own->cancel(reason);
    }
  }

  /// Before a `par`: returns a `std::tuple` of the strands, and is not awaited. Each is an endpoint
  /// like any other. Throws `errc::endpoint_reused` if this one is spent.
  template <class Dependent = void> [[nodiscard]] auto split() && {
    if constexpr (!side::at(State).must(detail::direction::split)) {
      return COLLOQUY_DETAIL_ERROR(detail::cannot_split<Dependent>(side::at(State))){};
    } else {
      return detail::split<side, State>(*colloquy_release(),
                                        std::make_index_sequence<side::at(State).moves().size()>{});
    }
  }

  /// A token that fires when the session is killed, and outlives it. Throws `errc::endpoint_reused`
  /// if this endpoint is spent.
  [[nodiscard]] std::stop_token stop_token() const {
    if (owned_.get() == nullptr) {
      side::reused();
    }
    return owned_.get()->stop_token();
  }

  /// \cond
  static constexpr int colloquy_state = State;
  struct colloquy_spent {};
  explicit endpoint(colloquy_spent /*none*/) noexcept : owned_{nullptr} {}
  explicit endpoint(detail::port* owned) noexcept : owned_{owned} {
    side::template reach<State>(owned);
  }

  COLLOQUY_DETAIL_NO_COPY(endpoint, detail::an_endpoint_cannot_be_copied_so_move_it,
                          "an endpoint cannot be copied, so move it")

  template <detail::unawaited_step Step>
  COLLOQUY_DETAIL_NO_CONSTRUCTOR(endpoint, const Step&,
                                 detail::this_step_has_no_result_yet_so_write_co_await_before_it,
                                 "this step has no result yet, so write co_await before it")

  template <int Other>
    requires(Other != State)
  endpoint(const endpoint<P, Role, Other>& /*other*/) : owned_{nullptr} { // NOLINT(*-explicit-*)
    COLLOQUY_DETAIL_REFUSE(
        detail::type_name<Role>, "'s endpoint is in the wrong state: it must next ",
        side::at(Other).duty(), ", but one is needed that must next ", side::at(State).duty());
  }

  template <class Dependent = void> auto cancel(std::string_view /*reason*/ = {}) const& {
    return COLLOQUY_DETAIL_ERROR(endpoint::template needs_move<Dependent>("cancel")){};
  }

  template <class Dependent = void> auto split() const& {
    return COLLOQUY_DETAIL_ERROR(endpoint::template needs_move<Dependent>("split")){};
  }

  template <int Next, class... Links> COLLOQUY_DETAIL_HOT auto colloquy_then(Links&&... links) && {
    return detail::step<side, State, Next, Links...>{owned_, std::forward<Links>(links)...};
  }

  template <int Next, detail::site Where, class Action, class... Args>
  COLLOQUY_DETAIL_HOT auto colloquy_then(Args&&... args) && {
    return detail::step<side, State, Next, detail::placed<Action, Where>>{
        std::in_place, owned_, std::forward<Args>(args)...};
  }

  detail::port* colloquy_release() {
    if (owned_.get() == nullptr) {
      side::reused();
    }
    return owned_.release();
  }
  endpoint colloquy_under(detail::duration /*limit*/) && noexcept { return std::move(*this); }

  [[nodiscard]] detail::port_base* const& colloquy_port() const noexcept {
    return owned_.as_port_base();
  }
  /// \endcond

private:
  detail::unique_port<State> owned_;
};

/// \cond
template <class P, class Role, int State>
  requires(!session_protocol<P>)
class endpoint<P, Role, State> {
  COLLOQUY_DETAIL_REFUSE(detail::not_a_protocol<P, Role>());
};
/// \endcond

} // namespace colloquy
