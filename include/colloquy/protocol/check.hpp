#pragma once

// From a protocol as it was written to its automata, or to the first reason why it has none.
//
// `check` builds the global graph. `project_all` checks its channels and crash branches, adds the
// announcements, and projects and minimises it for each role. If a role cannot tell two branches
// apart, `check` postpones the choices whose branches start alike, and tries once more.

#include <colloquy/protocol/announce.hpp>
#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/crashes.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/minimise.hpp>
#include <colloquy/protocol/par.hpp>
#include <colloquy/protocol/postpone.hpp>
#include <colloquy/protocol/project.hpp>
#include <colloquy/protocol/refusal.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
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
  /// For `cannot_tell`: what would tell that role the branch of that choice, as it was written.
  repair lacking{};
};

/// The change to the choice in `confused` that would tell `role` its branch.
constexpr repair repair_for(const graph& seen, std::size_t role, const confusion& confused) {
  const graph::node& choice = seen.nodes[confused.choice];
  repair made;
  for (std::size_t e = choice.first; e < choice.last; ++e) {
    made.firsts.push_back(seen.edges[e].term);
  }
  made.relabel = !confused.other.run.empty() &&
                 seen.edges[confused.one.run[0]].label == seen.edges[confused.other.run[0]].label;
  if (role != choice.sender) {
    made.roles.push_back(role);
  }
  return made;
}

constexpr bool has_announced_choice(const graph& global) {
  return std::any_of(global.nodes.begin(), global.nodes.end(),
                     [](const graph::node& node) { return node.announced; });
}

constexpr plain_vector<hop> hops_of(const graph& global) {
  plain_vector<hop> hops;
  for (std::size_t n = 0; n < global.nodes.size(); ++n) {
    for (std::size_t e = global.nodes[n].first; e < global.nodes[n].last; ++e) {
      hops.push_back({n, global.nodes[n].sender, global.edges[e].to, global.edges[e].target});
    }
  }
  return hops;
}

/// Adds the automaton of `role` to `into`, or else sets `into.problem`.
constexpr void add_role(const syntax& source, const graph& global, std::size_t role, rules applied,
                        compiled& into) {
  const projection local = project(global, role, applied);
  if (local.confused) {
    const graph seen = seen_by(global, role);
    into.problem = cannot_follow(source, seen, role, local.confused);
    into.lacking = repair_for(seen, role, local.confused);
    return;
  }
  if (local.too_large) {
    into.problem = {fault_kind::too_large, 0,
                    say(source.roles[role], " has more than ", max_role_states,
                        " states, or too many ways to hear from several roles"),
                    say("split the protocol into several")};
    return;
  }
  into.machines.push_back(minimise(local.machine));
  const automaton& machine = into.machines.back();
  for (std::size_t state = 0; !source.marks.empty() && state < machine.states() && !into.problem;
       ++state) {
    into.problem = check_crashes(source, machine.from(state), role);
  }
}

constexpr compiled project_all(const syntax& source, graph global, rules applied) {
  compiled result{{}, check_channels(source, global)};
  for (std::size_t role = 0; role < source.marks.size() && !result.problem; ++role) {
    result.problem = check_crashes(source, global, role);
  }
  const std::size_t written_nodes = global.nodes.size();
  if (!result.problem && has_announced_choice(global)) {
    for (std::size_t role = 0; role < source.roles.size(); ++role) {
      announce_to(global, role, source.labels.size(), applied);
    }
    result.problem = check_channels(source, global);
  }
  for (std::size_t role = 0; role < source.roles.size() && !result.problem; ++role) {
    add_role(source, global, role, applied, result);
    if (!result.problem && global.nodes.size() > written_nodes) {
      hide_announcements(result.machines.back(), source.labels.size());
    }
  }
  if (result.problem) {
    result.machines.clear();
  } else if (global.forks.empty() && global.pars.empty() && source.marks.empty()) {
    result.hops = hops_of(global);
  }
  return result;
}

constexpr compiled check(const syntax& source, rules applied) {
  const graph_builder builder{source};
  if (builder.problem()) {
    return {{}, builder.problem()};
  }
  const graph& written = builder.built();
  // Announcements are on the wire, so a protocol that the classic rules accept keeps theirs.
  if (applied == rules::full && written.pars.empty() && has_announced_choice(written)) {
    if (compiled classic = project_all(source, written, rules::classic); !classic.problem) {
      return classic;
    }
  }
  compiled result = project_all(source, written, applied);
  // Likewise, moving a choice could number the states otherwise, so it is the last resort.
  if (applied == rules::full && result.problem.kind == fault_kind::cannot_tell) {
    if (const postponer later{written}; later.changed) {
      compiled second = project_all(source, later.postponed, applied);
      second.lacking = result.lacking;
      if (!second.problem || second.problem.kind == fault_kind::cannot_tell) {
        return second;
      }
    }
  }
  return result;
}

} // namespace colloquy::detail
