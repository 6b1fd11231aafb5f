#pragma once

// Each strand has a port of its own, so that several can wait at once. While a role is split, its
// own port is set aside: it has no holder and no reference, but a task that took it as a parameter
// still hears of the session's kill. A `par` in a loop uses the same ports each time.

#include <colloquy/protocol/query.hpp>
#include <colloquy/protocol/strands.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/support/refuse.hpp>

#include <cstddef>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The moves by which `whole` has split; none unless it is split now.
[[nodiscard]] std::span<const move> splits_of(const port& whole) noexcept;
/// The port of the strand that one of those starts.
[[nodiscard]] port& strand_at(const port& whole, const move& split) noexcept;

/// Gives up the reference of `whole`, which splits in `state`, and gives one to each strand's port.
void split_port(port& whole, std::size_t state) noexcept;
/// The reverse. Returns the port that goes on in the state `after`.
[[nodiscard]] port& join_ports(std::span<port* const> strands, std::size_t after) noexcept;
/// Throws `std::invalid_argument` unless they are of one role in one session.
void require_one_session(std::span<port* const> strands);

template <class Dependent> constexpr text cannot_split(const position& at) {
  return at.cannot(say("split")).add("; a role splits only at a par with several branches for it");
}

/// Why strands of one role that are at `ends` cannot be joined; empty if they can.
constexpr text cannot_join(plain_span<position> ends) {
  for (const position& each : ends) {
    if (!each.must(direction::join)) {
      return each.cannot(say("join"));
    }
  }
  const std::string_view role = ends[0].protocol.roles[ends[0].role];
  const move& first = ends[0].moves()[0];
  plain_vector<std::size_t> indices;
  for (const position& each : ends) {
    const move& step = each.moves()[0];
    if (step.target != first.target || step.act.strands != first.act.strands) {
      return say(role, " cannot join strands of different pars");
    }
    intern(indices, step.act.label);
  }
  if (indices.size() != first.act.strands || indices.size() != ends.size()) {
    return say(role, " must join all ", std::size_t{first.act.strands},
               " strands of this par at once, and each only once");
  }
  return {};
}

template <class Side, int State, std::size_t Index> consteval int start_of_strand() {
  if constexpr (!Side::at(State).must(direction::split)) {
    COLLOQUY_DETAIL_REFUSE(cannot_split<Side>(Side::at(State)));
    return State;
  } else if constexpr (Index >= Side::at(State).moves().size()) {
    COLLOQUY_DETAIL_REFUSE(Side::protocol.roles[Side::role], " has no strand<", Index,
                           "> here: it acts in ", Side::at(State).moves().size(),
                           " branches of this par, which count from 0");
    return State;
  } else {
    return static_cast<int>(Side::at(State).moves()[Index].target);
  }
}

struct only_an_endpoint_before_a_par_that_ends_has_a_joined_type;

template <class Side, int State>
struct after_par : std::type_identity<only_an_endpoint_before_a_par_that_ends_has_a_joined_type> {};

template <class Side, int State>
  requires(Side::protocol.has_strands() && Side::at(State).must(direction::split) &&
           state_after_par(Side::protocol.machine(Side::role), std::size_t{State}) != none)
struct after_par<Side, State>
    : std::type_identity<typename Side::template endpoint_at<static_cast<int>(
          state_after_par(Side::protocol.machine(Side::role), std::size_t{State}))>> {};

template <class Side, int State> auto strand_of(session& owner) noexcept {
  constexpr std::size_t number = Side::port_at(State);
  return typename Side::template endpoint_at<State>{&owner.port_of(number)};
}

template <class Side, int State, std::size_t... Is>
auto split(port& whole, std::index_sequence<Is...> /*strands*/) noexcept {
  split_port(whole, std::size_t{State});
  return std::tuple{strand_of<Side, start_of_strand<Side, State, Is>()>(whole.owner())...};
}

} // namespace colloquy::detail
