#pragma once

#include <colloquy/protocol/announce.hpp>
#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/minimise.hpp>
#include <colloquy/protocol/project.hpp>
#include <colloquy/protocol/syntax.hpp>

#include <cstddef>
#include <vector>

namespace colloquy::detail {

/// A checked protocol: one minimal automaton for each role, or the reason why there is none.
struct compiled {
  std::vector<automaton> machines;
  fault problem;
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
  const std::size_t place = global.edges[confused.other.branch].term;
  const text cause = say(name, " cannot tell which branch ", chooser,
                         " chose: ", course(confused.one), ", but ", course(confused.other));
  if (choice.announced || choice.sender == role) {
    return {fault_kind::cannot_tell, place, cause, say("start each branch with its own label")};
  }
  return {fault_kind::cannot_tell, place, cause,
          say("send ", name,
              " a different first message from the same role in each branch, or make the choice "
              "announced")};
}

/// Checks a global protocol and projects it on each of its roles.
constexpr compiled compile(const syntax& source) {
  const graph_builder builder{source};
  if (builder.problem()) {
    return {{}, builder.problem()};
  }
  graph global = builder.built();
  const std::size_t written_nodes = global.nodes.size();
  if (std::any_of(global.nodes.begin(), global.nodes.end(),
                  [](const graph::node& node) { return node.announced; })) {
    for (std::size_t role = 0; role < source.roles.size(); ++role) {
      announce_to(global, role, source.labels.size());
    }
  }

  compiled result;
  for (std::size_t role = 0; role < source.roles.size(); ++role) {
    const projector local{global, role};
    if (local.result().confused.choice != none) {
      return {{}, cannot_tell(source, global, role, local.result().confused)};
    }
    if (local.result().too_large) {
      return {{},
              {fault_kind::too_large, 0,
               say(source.roles[role], " has more than ", max_role_states, " states"),
               say("split the protocol into several")}};
    }
    result.machines.push_back(minimise(local.result().machine));
    if (global.nodes.size() > written_nodes) {
      hide_announcements(result.machines.back(), source.labels.size());
    }
  }
  return result;
}

} // namespace colloquy::detail
