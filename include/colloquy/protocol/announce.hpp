#pragma once

// An announced choice tells a role the branch with an extra message, `chosen<L>`, which the chooser
// sends straight after the branch's first message `L`. Here C cannot know whether to wait for Z:
//   (A->B X, B->C Z | A->B Y)
// If the choice is announced, it becomes
//   (A->B X, A->C chosen<X>, B->C Z | A->B Y, A->C chosen<Y>)
//
// 1. Before projection, `announce_to` adds the messages for each role that cannot follow the
//    protocol without them. It starts with all the announced choices, and drops one after another
//    for as long as the role can still follow.
// 2. After projection, `hide_announcements` marks those that the role's code need not see, and the
//    runtime receives them for it. Above, C's code sees Z or `chosen<Y>`, but not `chosen<X>`.
//
// In a branch that is the chooser's crash, nothing is sent: the role finds the crash instead.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/par.hpp>
#include <colloquy/protocol/project.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// Makes the chooser at `node` tell `role` the branch. `labels` counts the protocol's own labels.
constexpr void tell(graph& global, std::size_t node, std::size_t role, std::size_t labels) {
  const graph::node choice = global.nodes[node];
  const auto append = [&](std::size_t after, const graph::edge& added) {
    global.nodes.push_back(
        {choice.sender, global.edges.size(), global.edges.size() + 1, false, added.term});
    global.edges.push_back(added);
    global.edges[after].target = global.nodes.size() - 1;
    return global.edges.size() - 1;
  };
  for (std::size_t branch = choice.first; branch < choice.last; ++branch) {
    // The rest of a multicast is copied, because a loop may reach it by another way as well.
    std::size_t last = branch;
    bool hears = global.edges[last].to == role;
    for (;;) {
      const graph::node next = global.nodes[global.edges[last].target];
      if (next.first == next.last || !global.edges[next.first].implicit) {
        break;
      }
      last = append(last, graph::edge{global.edges[next.first]});
      hears = hears || global.edges[last].to == role;
    }
    if (!hears) {
      const graph::edge first = global.edges[branch];
      append(last, {role, first.crash ? first.label : labels + first.label, true,
                    global.edges[last].target, first.term, first.crash});
    }
  }
}

/// Adds the announcements without which `role` could not follow the protocol. A choice in a branch
/// of a `par` is told only to roles of that branch.
constexpr void announce_to(graph& global, std::size_t role, std::size_t labels, rules applied) {
  plain_vector<std::size_t> needed;
  for (std::size_t node = 0; node < global.nodes.size(); ++node) {
    if (global.nodes[node].announced && global.nodes[node].sender != role &&
        acts_beside(global, role, global.nodes[node].term)) {
      needed.push_back(node);
    }
  }
  const auto told_at = [&](const plain_vector<std::size_t>& choices) {
    graph told = global;
    for (const std::size_t node : choices) {
      tell(told, node, role, labels);
    }
    return told;
  };
  const auto can_follow = [&](const graph& g) { return !project(g, role, applied).confused; };

  if (needed.empty() || can_follow(global)) {
    return;
  }
  // Each try is a whole projection, so a very large protocol keeps all its announcements.
  constexpr std::size_t most_effort = 4'000'000;
  const bool affordable = needed.size() * global.edges.size() * global.roles <= most_effort;
  for (std::size_t i = needed.size(); affordable && i-- > 0 && needed.size() > 1;) {
    plain_vector<std::size_t> fewer = needed;
    fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(i));
    if (can_follow(told_at(fewer))) {
      needed.swap(fewer);
    }
  }
  global = told_at(needed);
}

/// The transitions that a role's code sees in `state`: the runtime does its implicit receives.
/// `Machine` is anything with `from(state)`.
template <class Machine>
constexpr plain_vector<transition> visible_from(const Machine& machine, std::size_t state) {
  plain_vector<transition> visible;
  plain_vector<std::size_t> states{state};
  for (std::size_t i = 0; i < states.size(); ++i) {
    for (const transition& step : machine.from(states[i])) {
      if (step.act.implicit && step.act.way == direction::receive) {
        intern(states, step.target);
      } else {
        visible.push_back(step);
      }
    }
  }
  return visible;
}

/// Makes an announcement implicit if the role's next step is a receive whose label tells the branch
/// just as well.
constexpr void hide_announcements(automaton& machine, std::size_t labels) {
  const auto receives = [&](std::size_t state) {
    return !machine.from(state).empty() && machine.from(state)[0].act.way == direction::receive;
  };
  plain_vector<std::size_t> target_of(2 * labels, none);
  const auto is_clear = [&](std::size_t state) {
    const plain_vector<transition> visible = visible_from(machine, state);
    for (const transition& each : visible) {
      target_of[each.act.label] = each.target;
    }
    return !visible.empty() &&
           std::all_of(visible.begin(), visible.end(), [&](const transition& each) {
             return target_of[each.act.label] == each.target;
           });
  };
  plain_vector<std::size_t> hiding;
  for (std::size_t state = 0; state < machine.states(); ++state) {
    for (std::size_t i = machine.starts[state]; i < machine.starts[state + 1]; ++i) {
      transition& step = machine.transitions[i];
      if (step.act.label >= labels && step.act.way == direction::receive && receives(step.target)) {
        step.act.implicit = true;
        intern(hiding, state);
      }
    }
  }
  // Showing one state's announcements changes what the states before it see, so go round again.
  for (std::size_t i = hiding.size(); i-- > 0;) {
    const std::size_t state = hiding[i];
    if (!is_clear(state)) {
      for (std::size_t t = machine.starts[state]; t < machine.starts[state + 1]; ++t) {
        machine.transitions[t].act.implicit = false;
      }
      hiding.erase(hiding.begin() + static_cast<std::ptrdiff_t>(i));
      i = hiding.size();
    }
  }
}

} // namespace colloquy::detail
