#pragma once

#include <colloquy/protocol/announce.hpp>
#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/crashes.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/minimise.hpp>
#include <colloquy/protocol/project.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// An edge of the global graph, without its label. These are in the order of their sources.
struct hop {
  std::size_t source = 0;
  std::size_t from = 0;
  std::size_t to = 0;
  std::size_t target = 0;
};

/// A checked protocol: one minimal automaton for each role, or the reason why there is none.
struct compiled {
  plain_vector<automaton> machines;
  fault problem;
  std::size_t bound = 1;    ///< The least capacity at which no channel can cause a deadlock.
  plain_vector<hop> hops{}; ///< Empty if there is no one global graph, or a role may crash.
};

constexpr fault cannot_tell(const syntax& source, const graph& global, std::size_t role,
                            const confusion& confused) {
  const auto course = [&](const confusion::course& taken) {
    text said = say("after ", describe(source.terms[global.edges[taken.branch].term], source));
    if (taken.next.peer == none) {
      return said.add(" it has finished");
    }
    return said.add(" it must ", describe(taken.next, source.roles, source.labels));
  };
  const graph::node& choice = global.nodes[confused.choice];
  const std::string_view name = source.roles[role];
  const std::string_view chooser = source.roles[choice.sender];
  if (confused.why != confusion::reason::differ) {
    const bool starves = confused.why == confusion::reason::starves;
    fault found{fault_kind::cannot_tell, choice.term};
    if (starves) {
      found.cause = say(name, " may wait for ever: ", chooser,
                        " can keep choosing a branch that leaves it out");
      found.cure = say(
          "send ", name,
          " a message in each branch; or start each with a message to the same role, and let no "
          "role send before it has heard of the choice");
    } else {
      found.cause = say(name, " cannot tell which branch ", chooser,
                        " chose before that choice comes round again");
      found.cure = say("send ", name, " a different first message in each branch");
    }
    found.announcing_helps = !choice.announced;
    return found;
  }
  fault found{fault_kind::cannot_tell,
              global.edges[confused.other.branch].term,
              say(name, " cannot tell which branch ", chooser, " chose"),
              say("start each branch with its own label"),
              course(confused.other),
              course(confused.one),
              global.edges[confused.one.branch].term};
  const graph::edge& one = global.edges[confused.one.branch];
  const graph::edge& other = global.edges[confused.other.branch];
  if (one.crash && other.crash && one.to == other.to) {
    found.cure = say("give the crash to one branch only");
  }
  if (!choice.announced && (one.label != other.label || one.to != other.to)) {
    found.cure = say("send ", name, " a different first message from the same role in each branch");
    found.announcing_helps = true;
  }
  return found;
}

/// Checks a global protocol and projects it on each of its roles.
constexpr compiled compile(const syntax& source) {
  const graph_builder builder{source};
  if (builder.problem()) {
    return {{}, builder.problem()};
  }
  graph global = builder.built();
  for (std::size_t role = 0; role < source.marks.size(); ++role) {
    if (const fault wrong = check_crashes(source, global, role)) {
      return {{}, wrong};
    }
  }
  const std::size_t written_nodes = global.nodes.size();
  if (std::any_of(global.nodes.begin(), global.nodes.end(),
                  [](const graph::node& node) { return node.announced; })) {
    for (std::size_t role = 0; role < source.roles.size(); ++role) {
      announce_to(global, role, source.labels.size());
    }
  }

  compiled result;
  for (std::size_t role = 0; role < source.roles.size(); ++role) {
    const projection local = project(global, role);
    if (local.confused.choice != none) {
      return {{}, cannot_tell(source, global.seen_by(role), role, local.confused)};
    }
    if (local.too_large) {
      return {{},
              {fault_kind::too_large, 0,
               say(source.roles[role], " has more than ", max_role_states, " states"),
               say("split the protocol into several")}};
    }
    result.machines.push_back(minimise(local.machine));
    for (std::size_t state = 0; !source.marks.empty() && state < result.machines.back().states();
         ++state) {
      if (const fault wrong = check_crashes(source, result.machines.back().from(state), role)) {
        return {{}, wrong};
      }
    }
    if (global.nodes.size() > written_nodes) {
      hide_announcements(result.machines.back(), source.labels.size());
    }
  }
  for (std::size_t n = 0; n < global.nodes.size() && global.forks.empty() && source.marks.empty();
       ++n) {
    for (std::size_t e = global.nodes[n].first; e < global.nodes[n].last; ++e) {
      result.hops.push_back(
          {n, global.nodes[n].sender, global.edges[e].to, global.edges[e].target});
    }
  }
  return result;
}

} // namespace colloquy::detail
