#pragma once

// The paths that a protocol can follow while one role sees nothing. A message is *silent* for a
// role that neither sends nor receives it. In
//   (A->B X, B->C X | A->B Y, B->C Y)
// the first message of each branch is silent for C, so C's options at the start are "receive X" and
// "receive Y". This is the epsilon closure of the subset construction in project.hpp.
//
// `options_in` searches breadth first along the silent edges, and stops at each edge that the role
// sees. Every visit to a node is kept, with the visit that it came from, so the visits of all
// states form one tree. When two options conflict, `parting` climbs that tree to the choice at
// which their paths part, and the error shows both paths.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// Why a role cannot follow a protocol: mostly, two paths on which it must act differently.
struct confusion {
  enum class reason : unsigned char {
    no_reason,
    differ,    ///< It must act in one way after `one`, and in another after `other`.
    overtaken, ///< After `one`, the message that belongs to `other` can come first.
    stranded,  ///< At `choice`, a strand has nothing more to do, but its branch never ends.
    circular,  ///< Classic rules only: `choice` can come again before the role knows its branch.
    starves,   ///< Classic rules only: a loop through `choice` can leave the role waiting.
  };
  struct path {
    plain_vector<std::size_t> run{}; ///< Its edges, from the one by which it leaves the choice.
    action next{}; ///< What the role must then do; its label is `none` if it has finished.
  };

  reason why = reason::no_reason;
  std::size_t choice = none; ///< The node at which the two paths part.
  path one{};
  path other{};

  constexpr explicit operator bool() const { return why != reason::no_reason; }
};

/// The silent paths of one role, through the graph as it sees it.
class silent_paths {
public:
  /// An arrival at `node`. It left the visit `parent` by `edge`, and may then have passed nodes
  /// whose only edge is silent.
  struct visit {
    std::size_t node, parent, edge;
  };
  /// One way for the role to go on. Its action has no label if the role has finished.
  struct option {
    action act;
    visit arrival;
  };

  constexpr silent_paths(const graph& seen, std::size_t role)
      : nodes_{seen.nodes.data()}, edges_{seen.edges.data()}, role_{role},
        info_(seen.nodes.size()) {
    find_active_nodes();
    find_shortcuts();
  }

  [[nodiscard]] constexpr std::size_t visits() const { return visits_.size(); }
  [[nodiscard]] constexpr std::size_t source_of(const option& way) const {
    return visits_[way.arrival.parent].node;
  }
  /// Whether the search for `state`, which must be the latest, went through `node`.
  [[nodiscard]] constexpr bool passed(std::size_t node, std::size_t state) const {
    return info_[node].seen_in == state;
  }

  /// A later node that all paths from `node` reach before the role acts, or `node` itself. It
  /// shortens the chain of shortcuts as it follows it.
  constexpr std::size_t beyond(std::size_t node) {
    node_info* const info = info_.data();
    for (std::size_t next = info[node].shortcut; next != none; next = info[node].shortcut) {
      const std::size_t after = info[next].shortcut;
      if (after == none) {
        return next;
      }
      node = info[node].shortcut = after;
    }
    return node;
  }

  /// Follows the messages that the role does not see, up to those that it does. The options of one
  /// node are adjacent. Call it once for each `state`.
  constexpr plain_vector<option> options_in(std::size_t state, plain_span<visit> entries) {
    plain_vector<option> options;
    node_info* const info = info_.data();
    std::size_t next = visits_.size();
    for (const visit& entry : entries) {
      info[entry.node].seen_in = state;
      visits_.push_back(entry);
    }
    for (; next < visits_.size(); ++next) {
      std::size_t node = visits_[next].node;
      // Most nodes of a large protocol are one message between two others: they need no visit.
      while (has_one_silent_edge(node) &&
             info[edges_[nodes_[node].first].target].seen_in != state) {
        node = edges_[nodes_[node].first].target;
        info[node].seen_in = state;
      }
      visits_[next].node = node;
      if (!info[node].active) {
        options.push_back({{}, {none, next, none}});
        continue;
      }
      const graph::node& at = nodes_[node];
      for (std::size_t e = at.first; e < at.last; ++e) {
        const graph::edge& edge = edges_[e];
        const visit arrival{edge.target, next, e};
        if (at.sender == role_) {
          options.push_back(
              {{edge.way, edge.to, edge.label, edge.implicit, false, 0, edge.strands}, arrival});
        } else if (edge.to == role_) {
          options.push_back(
              {{direction::receive, at.sender, edge.label, false, edge.crash}, arrival});
        } else if (info[edge.target].seen_in != state) {
          info[edge.target].seen_in = state;
          visits_.push_back(arrival);
        }
      }
    }
    return options;
  }

  /// Traces two options back to the choice at which their paths part.
  [[nodiscard]] constexpr confusion parting(const option& one, const option& other,
                                            confusion::reason why) const {
    visit a = one.arrival;
    visit b = other.arrival;
    while (a.parent != b.parent) {
      visit& deeper = a.parent > b.parent ? a : b;
      deeper = visits_[deeper.parent];
    }
    return {why,
            visits_[a.parent].node,
            {run_to(one, a.parent), one.act},
            {run_to(other, a.parent), other.act}};
  }

  /// The edges from the visit `since` up to `way`. The edge of `way` itself is left out, unless it
  /// is the only one.
  [[nodiscard]] constexpr plain_vector<std::size_t> run_to(const option& way,
                                                           std::size_t since) const {
    if (way.arrival.parent == since) {
      return {way.arrival.edge};
    }
    plain_vector<std::size_t> run;
    for (std::size_t v = way.arrival.parent; v != since; v = visits_[v].parent) {
      const auto known = static_cast<std::ptrdiff_t>(run.size());
      run.push_back(visits_[v].edge);
      while (edges_[run.back()].target != visits_[v].node) {
        run.push_back(nodes_[edges_[run.back()].target].first);
      }
      std::reverse(run.begin() + known, run.end());
    }
    std::reverse(run.begin(), run.end());
    return run;
  }

private:
  struct node_info {
    bool active = false;         ///< Whether the role can still act from this node.
    std::size_t seen_in = none;  ///< The last state whose search reached this node.
    std::size_t shortcut = none; ///< Towards what `beyond` returns.
  };

  constexpr void find_active_nodes() {
    node_info* const info = info_.data();
    for (bool grew = true; grew;) {
      grew = false;
      for (std::size_t n = info_.size(); n-- > 0;) {
        if (info[n].active) {
          continue;
        }
        const graph::node& at = nodes_[n];
        for (std::size_t e = at.first; e < at.last; ++e) {
          if (info[edges_[e].target].active || at.sender == role_ || edges_[e].to == role_) {
            grew = info[n].active = true;
            break;
          }
        }
      }
    }
  }

  /// Gives a node a shortcut if all its edges are silent and lead to one later node. Without
  /// shortcuts, each branch of a wide choice in a loop would lead to a state of its own, and each
  /// of those states would have all the branches again.
  constexpr void find_shortcuts() {
    node_info* const info = info_.data();
    plain_vector<std::size_t> choices;
    for (std::size_t n = info_.size(); n-- > 0;) {
      const graph::node& at = nodes_[n];
      if (at.last > at.first + 1) {
        choices.push_back(n);
      } else if (at.last > at.first && at.sender != role_ && edges_[at.first].to != role_) {
        const std::size_t meeting = beyond(edges_[at.first].target);
        info[n].shortcut = meeting == n ? none : meeting;
      }
    }
    for (bool grew = true; grew;) {
      grew = false;
      for (const std::size_t n : choices) {
        grew = add_shortcut(n) || grew;
      }
    }
  }

  constexpr bool add_shortcut(std::size_t node) {
    const graph::node& at = nodes_[node];
    if (at.sender == role_ || info_[node].shortcut != none) {
      return false;
    }
    const std::size_t meeting = beyond(edges_[at.first].target);
    for (std::size_t e = at.first; e < at.last; ++e) {
      if (edges_[e].to == role_ || meeting == node ||
          (e > at.first && beyond(edges_[e].target) != meeting)) {
        return false;
      }
    }
    info_[node].shortcut = meeting;
    return true;
  }

  [[nodiscard]] constexpr bool has_one_silent_edge(std::size_t node) const {
    const graph::node& at = nodes_[node];
    return at.last == at.first + 1 && at.sender != role_ && edges_[at.first].to != role_;
  }

  const graph::node* nodes_;
  const graph::edge* edges_;
  std::size_t role_;
  plain_vector<node_info> info_; ///< By node.
  plain_vector<visit> visits_;
};

} // namespace colloquy::detail
