#pragma once

// Finds the state in which a role goes on after a `par`. Only a join names that state, so a search
// follows a strand to its join, and steps over each nested `par` in the same way. `Machine` is
// anything with `from(state)`.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

/// The target of the join that ends the strand which starts in `start`; `none` if it has no end.
template <class Machine>
constexpr std::size_t state_after_strand(const Machine& machine, std::size_t start);

/// The state in which a role goes on after it has split in `state`; `none` if some strand never
/// ends.
template <class Machine>
constexpr std::size_t state_after_par(const Machine& machine, std::size_t state) {
  std::size_t after = none;
  for (const transition& split : machine.from(state)) {
    after = state_after_strand(machine, split.target);
    if (after == none) {
      break;
    }
  }
  return after;
}

template <class Machine>
constexpr std::size_t state_after_strand(const Machine& machine, std::size_t start) {
  plain_vector<std::size_t> reached;
  plain_vector<char> seen;
  const auto reach = [&](std::size_t state) {
    if (state >= seen.size()) {
      seen.resize((2 * state) + 1, 0);
    }
    if (std::exchange(seen[state], char{1}) == 0) {
      reached.push_back(state);
    }
  };
  reach(start);
  for (std::size_t i = 0; i < reached.size(); ++i) { // NOLINT(modernize-loop-convert): it grows
    const auto steps = machine.from(reached[i]);
    if (steps[0].act.way == direction::join) {
      return steps[0].target;
    }
    if (steps[0].act.way != direction::split) {
      for (const transition& each : steps) {
        reach(each.target);
      }
    } else if (const std::size_t after = state_after_par(machine, reached[i]); after != none) {
      reach(after);
    }
  }
  return none;
}

} // namespace colloquy::detail
