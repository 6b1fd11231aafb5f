#pragma once

// Prepares the graph for projection on one role. The result has the same nodes, with three changes:
// - The role skips endless steps in which it has no part.
// - It does not crash, because its own automaton need not say what happens after that.
// - Each `par` gets edges, so that the role has a way through it.
//
// That way leads through the role's own branches, with a split and a join if there are several, and
// then through the other branches one after another. The role sees nothing of the other branches,
// so their order does not matter; but they may never end, and then it must not go on.

#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

/// Adds the edges by which `role` passes through `whole`.
constexpr void lead_through(graph& seen, const graph::par& whole, std::size_t role) {
  const std::size_t term = seen.nodes[whole.start].term;
  const auto lead = [&](std::size_t from, const graph::edge& added) {
    graph::node& at = seen.nodes[from];
    at.sender = added.strands != 0 ? role : none;
    at.first = at.first == at.last ? seen.edges.size() : at.first;
    seen.edges.push_back(added);
    at.last = seen.edges.size();
  };
  plain_vector<const graph::branch*> own;
  std::size_t rest = whole.after;
  for (const graph::branch& each : whole.branches) {
    if (each.roles[role] != 0) {
      own.push_back(&each);
    } else {
      lead(each.exit, {.target = rest, .term = term});
      rest = each.start;
    }
  }
  if (own.size() <= 1) {
    lead(whole.start, {.target = own.empty() ? rest : own[0]->start, .term = term});
    if (!own.empty()) {
      lead(own[0]->exit, {.target = rest, .term = term});
    }
    return;
  }
  const auto strands = static_cast<std::uint16_t>(own.size());
  for (std::size_t i = 0; i < own.size(); ++i) {
    lead(whole.start,
         {none, i, false, own[i]->start, own[i]->first, false, direction::split, strands});
  }
  for (std::size_t i = 0; i < own.size(); ++i) {
    lead(own[i]->exit, {none, i, false, rest, term, false, direction::join, strands});
  }
}

/// The edge of `seen` by which its role goes on, when it has joined the strands that start at
/// `node`. `lead_through` adds the joins straight after the splits.
constexpr std::size_t edge_after_strands(const graph& seen, std::size_t node) {
  return seen.nodes[node].last;
}

/// Removes the crashes of `role`, and the edges of each node that only they lead to.
constexpr void remove_own_crashes(graph& seen, std::size_t role) {
  plain_vector<char> reached(seen.nodes.size(), 0);
  reached[0] = 1;
  for (plain_vector<std::size_t> pending{0}; !pending.empty();) {
    graph::node& at = seen.nodes[pending.back()];
    pending.pop_back();
    while (at.sender == role && at.last > at.first && seen.edges[at.last - 1].crash) {
      --at.last;
    }
    for (std::size_t e = at.first; e < at.last; ++e) {
      if (const std::size_t target = seen.edges[e].target; reached[target] == 0) {
        reached[target] = 1;
        pending.push_back(target);
      }
    }
  }
  for (std::size_t n = 0; n < seen.nodes.size(); ++n) {
    if (reached[n] == 0) {
      seen.nodes[n] = {.term = seen.nodes[n].term};
    }
  }
}

/// `global` as `role` sees it.
constexpr graph seen_by(const graph& global, std::size_t role) {
  graph seen = global;
  seen.forks.clear();
  for (const graph::par& each : global.pars) {
    lead_through(seen, each, role);
  }
  for (std::size_t i = global.forks.size(); i-- > 0;) {
    const graph::fork& endless = global.forks[i];
    for (std::size_t n = 0; n < global.nodes.size() && endless.roles[role] == 0; ++n) {
      if (global.nodes[n].term >= endless.first && global.nodes[n].term < endless.end) {
        seen.nodes[n] = seen.nodes[endless.beyond];
      }
    }
  }
  if (global.has_crashes) {
    remove_own_crashes(seen, role);
  }
  return seen;
}

/// Whether `seen_by` would change nothing.
constexpr bool looks_alike_to_all(const graph& global) {
  return global.forks.empty() && global.pars.empty() && !global.has_crashes;
}

} // namespace colloquy::detail
