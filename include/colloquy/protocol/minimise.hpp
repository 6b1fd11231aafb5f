#pragma once

// Merges the states of an automaton that behave alike. In
//   (A->B X, B->A Z | A->B Y, B->A Z)
// projection gives B a state after X and another after Y. In both it sends Z and ends, so one will
// do.
//
// The method is Hopcroft's partition refinement:
// 1. Put all states in one block.
// 2. Use each block once as a *splitter*. For each action, find the states that lead into the
//    splitter by that action, and split every block that has only some of its states among them.
// 3. The smaller half of a split block becomes a new block, and is a splitter in its turn. That
//    bounds the work by m log n, for m transitions and n states.
// The blocks that remain are the states of the minimal automaton.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

/// The numbers below a bound, divided into blocks that only ever split.
class partition {
public:
  /// With `apart`, each number starts in a block of its own; otherwise all start in one.
  constexpr partition(std::size_t size, bool apart)
      : members_(size), places_(size), blocks_(apart ? size : 1, {0, size, 0}) {
    for (std::size_t i = 0; i < size; ++i) {
      members_[i] = i;
      places_[i] = {i, apart ? i : 0};
      if (apart) {
        blocks_[i] = {i, i + 1, 0};
      }
    }
  }

  [[nodiscard]] constexpr std::size_t blocks() const { return blocks_.size(); }
  [[nodiscard]] constexpr std::size_t block_of(std::size_t n) const { return places_[n].block; }
  [[nodiscard]] constexpr plain_span<std::size_t> members(std::size_t index) const {
    const block& whole = blocks_[index];
    return {members_.data() + whole.first, whole.last - whole.first};
  }

  /// Parts `chosen`, which has no repeats, from the other members of their blocks.
  constexpr void split_off(const plain_vector<std::size_t>& chosen) {
    for (const std::size_t n : chosen) {
      place& here = places_[n];
      block& home = blocks_[here.block];
      const std::size_t front = home.first + home.marked++;
      const std::size_t displaced = members_[front];
      members_[here.index] = displaced;
      places_[displaced].index = here.index;
      members_[front] = n;
      here.index = front;
    }
    for (const std::size_t n : chosen) {
      split(places_[n].block);
    }
  }

private:
  struct block {
    std::size_t first, last; ///< Its range in `members_`.
    std::size_t marked;      ///< How many at its front `split_off` has chosen.
  };
  struct place {
    std::size_t index, block;
  };

  constexpr void split(std::size_t index) {
    block& old = blocks_[index];
    const std::size_t middle = old.first + std::exchange(old.marked, 0);
    if (middle == old.first || middle == old.last) {
      return;
    }
    const block smaller = middle - old.first <= old.last - middle
                              ? block{std::exchange(old.first, middle), middle, 0}
                              : block{middle, std::exchange(old.last, middle), 0};
    for (std::size_t i = smaller.first; i < smaller.last; ++i) {
      places_[members_[i]].block = blocks_.size();
    }
    blocks_.push_back(smaller);
  }

  plain_vector<std::size_t> members_; ///< Grouped by block.
  plain_vector<place> places_;        ///< By number, where it is in `members_`.
  plain_vector<block> blocks_;
};

/// Groups the states of `machine` that behave alike.
constexpr partition equivalent_states(const automaton& machine) {
  struct arrival {
    std::size_t source, action, next;
  };
  action_numbers actions;
  plain_vector<arrival> arrivals;
  plain_vector<std::size_t> first_arrival(machine.states(), none);
  arrivals.reserve(machine.transitions.size());
  std::size_t ends = 0;
  for (std::size_t state = 0, states = machine.states(); state < states; ++state) {
    const plain_span<transition> steps = machine.from(state);
    ends += steps.empty() ? 1U : 0U;
    for (const transition& step : steps) {
      arrivals.push_back({state, actions.of(step.act), first_arrival[step.target]});
      first_arrival[step.target] = arrivals.size() - 1;
    }
  }
  // States that behave alike share an action, or else are ends. So if no action occurs twice and
  // there is at most one end, there is nothing to merge.
  if (actions.size() == arrivals.size() && ends <= 1) {
    return {machine.states(), true};
  }

  partition classes{machine.states(), false};
  plain_vector<plain_vector<std::size_t>> sources(actions.size());
  plain_vector<std::size_t> seen;
  for (std::size_t splitter = 0; splitter < classes.blocks(); ++splitter) {
    for (const std::size_t state : classes.members(splitter)) {
      for (std::size_t i = first_arrival[state]; i != none; i = arrivals[i].next) {
        plain_vector<std::size_t>& group = sources[arrivals[i].action];
        if (group.empty()) {
          seen.push_back(arrivals[i].action);
        }
        group.push_back(arrivals[i].source);
      }
    }
    for (const std::size_t act : seen) {
      classes.split_off(sources[act]);
      sources[act].clear();
    }
    seen.clear();
  }
  return classes;
}

/// The smallest automaton that behaves as `machine` does, with its states numbered breadth first.
constexpr automaton minimise(const automaton& machine) {
  const partition classes = equivalent_states(machine);
  plain_vector<std::size_t> number(classes.blocks(), none);
  plain_vector<std::size_t> representatives{0};
  number[classes.block_of(0)] = 0;

  automaton minimal;
  minimal.transitions.reserve(machine.transitions.size());
  for (std::size_t i = 0; i < representatives.size(); ++i) {
    for (const transition& step : machine.from(representatives[i])) {
      std::size_t& target = number[classes.block_of(step.target)];
      if (target == none) {
        target = representatives.size();
        representatives.push_back(step.target);
      }
      minimal.transitions.push_back({step.act, target});
    }
    minimal.end_state();
  }
  return minimal;
}

} // namespace colloquy::detail
