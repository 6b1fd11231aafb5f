#pragma once

// Role progress. A loop that leaves a role out, while that role waits to receive, ends only if its
// choices are made fairly. The classic rules allow that only of a regular choice: one that is told
// to one role, and after which no role sends before it has heard something.

#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/role_view.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Whether there is more than one way on from `at`. A crash that goes on as the message does is
/// none.
constexpr bool branches(const graph& global, const graph::node& at) {
  return at.last > at.first + 1 &&
         !(at.last == at.first + 2 && global.edges[at.first + 1].crash &&
           global.edges[at.first + 1].target == global.edges[at.first].target);
}

/// The choices on the loops that leave `role` waiting.
constexpr plain_vector<std::size_t> choices_that_starve(const graph& global, std::size_t role) {
  struct links {
    plain_vector<std::size_t> before, after;
    bool kept = false;
    std::size_t entries = 0, exits = 0;
  };
  plain_vector<links> nodes(global.nodes.size());
  plain_vector<std::size_t> pending;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    for (std::size_t e = global.nodes[n].first;
         e < global.nodes[n].last && global.nodes[n].sender != role; ++e) {
      if (global.edges[e].to == role) {
        pending.push_back(n);
      } else {
        nodes[n].after.push_back(global.edges[e].target);
        nodes[global.edges[e].target].before.push_back(n);
      }
    }
  }
  // Keep the nodes from which it comes to receive.
  plain_vector<std::size_t> waiting;
  while (!pending.empty()) {
    const std::size_t n = pending.back();
    pending.pop_back();
    if (!nodes[n].kept) {
      nodes[n].kept = true;
      nodes[n].entries = nodes[n].before.size();
      waiting.push_back(n);
      for (const std::size_t earlier : nodes[n].before) {
        ++nodes[earlier].exits;
        pending.push_back(earlier);
      }
    }
  }
  // Peel off those that cannot be on a loop.
  for (pending = plain_vector<std::size_t>{waiting}; !pending.empty();) {
    links& at = nodes[pending.back()];
    pending.pop_back();
    if (at.kept && (at.entries == 0 || at.exits == 0)) {
      at.kept = false;
      for (const std::size_t earlier : at.before) {
        --nodes[earlier].exits;
        pending.push_back(earlier);
      }
      for (const std::size_t later : at.after) {
        --nodes[later].entries;
        pending.push_back(later);
      }
    }
  }
  plain_vector<std::size_t> choices;
  for (const std::size_t n : waiting) {
    if (nodes[n].kept && branches(global, global.nodes[n])) {
      choices.push_back(n);
    }
  }
  return choices;
}

/// The same for a graph as it was written.
constexpr plain_vector<std::size_t> waiting_choices(const graph& global, std::size_t role) {
  if (global.has_crashes || !global.pars.empty()) {
    return choices_that_starve(seen_by(global, role), role);
  }
  return choices_that_starve(global, role);
}

/// Whether `role` can send after the choice at `node` before it has received anything.
constexpr bool sends_untold(const graph& global, std::size_t node, std::size_t role) {
  plain_vector<char> seen(global.nodes.size(), 0);
  for (plain_vector<std::size_t> pending{node}; !pending.empty();) {
    const graph::node& at = global.nodes[pending.back()];
    pending.pop_back();
    if (at.sender == role && at.first != at.last && !global.edges[at.first].crash) {
      return true;
    }
    for (std::size_t e = at.first; e < at.last; ++e) {
      if (global.edges[e].to != role && seen[global.edges[e].target] == 0) {
        seen[global.edges[e].target] = 1;
        pending.push_back(global.edges[e].target);
      }
    }
  }
  return false;
}

/// A choice that is not regular and can leave `role` waiting for ever, or `none`.
constexpr std::size_t irregular_starving_choice(const graph& global, std::size_t role) {
  for (const std::size_t node : choices_that_starve(global, role)) {
    const graph::node& choice = global.nodes[node];
    for (std::size_t e = choice.first; e < choice.last; ++e) {
      if (global.edges[e].to != global.edges[choice.first].to) {
        return node;
      }
    }
    for (std::size_t other = 0; other < global.roles; ++other) {
      if (other != choice.sender && sends_untold(global, node, other)) {
        return node;
      }
    }
  }
  return none;
}

} // namespace colloquy::detail
