#pragma once

#include "executions.hpp"
#include "meaning.hpp"
#include "numbering.hpp"

#include <cstddef>
#include <vector>

namespace oracle {

/// A role's automaton by the subset construction, with no check and no announcement. If any
/// automata implement a protocol without par, these do.
///
/// The role does not split: it runs the product of the branches of a par, in states that may both
/// send and receive.
inline automaton naive_projection(const meaning& protocol, std::size_t role) {
  using colloquy::detail::action;
  const auto closed = [&](words markings) {
    for (words open = markings; !open.empty();) {
      const char32_t marking = open.back();
      open.pop_back();
      for (const meaning::step& step : protocol.steps[marking]) {
        const term& message = protocol.source.terms[step.message];
        if (message.role != role && message.peer != role && insert(markings, step.target)) {
          open.push_back(word(step.target));
        }
      }
    }
    return markings;
  };
  automaton made;
  numbering states;
  states(closed(words(1, 0)));
  for (std::size_t state = 0; state < states.size(); ++state) {
    colloquy::detail::plain_vector<action> actions;
    std::vector<words> targets;
    for (const char32_t marking : states[state]) {
      for (const meaning::step& step : protocol.steps[marking]) {
        const term& message = protocol.source.terms[step.message];
        const bool sends = message.role == role;
        if (sends ? message.crash : message.peer != role) {
          continue;
        }
        const std::size_t index =
            intern(actions, action{.way = sends ? direction::send : direction::receive,
                                   .peer = sends ? message.peer : message.role,
                                   .label = message.label,
                                   .crash = message.crash});
        targets.resize(actions.size());
        insert(targets[index], step.target);
      }
    }
    for (std::size_t i = 0; i < actions.size(); ++i) {
      made.transitions.push_back({actions[i], states(closed(targets[i]))});
    }
    made.end_state();
  }
  return made;
}

inline std::vector<automaton> naive_projections(const meaning& protocol) {
  std::vector<automaton> all;
  all.reserve(protocol.source.roles.size());
  for (std::size_t role = 0; role < protocol.source.roles.size(); ++role) {
    all.push_back(naive_projection(protocol, role));
  }
  return all;
}

} // namespace oracle
