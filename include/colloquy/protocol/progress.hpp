#pragma once

// Finds the loops that can leave a role waiting for ever. In both of these, C waits for as long as
// A keeps choosing X:
//   (A->B X, again | A->B Y, B->C Y)
//   (A->B X, again | A->C Y, A->B Y)
// The full rules accept both, and the command warns of them. The classic rules accept only the
// first, whose choice is *regular*: all its branches start with a message to the same role, and
// after it no other role sends before it has received something.
//
// To find such loops, drop the edges in which the role acts, and keep the nodes from which it can
// still come to receive. Then remove nodes that have no way in or no way out, until only the loops
// and the paths between them are left.

#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/role_view.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Whether there is more than one way on from `at`. A crash that leads to the same node as the
/// message does not count.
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
  // Keep the nodes from which the role can come to receive.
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
  // Remove the nodes that cannot be on a loop.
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

/// As `choices_that_starve`, for a graph that `seen_by` has not prepared.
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
