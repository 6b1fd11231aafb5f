#pragma once

// The courses that a protocol can take while one role sees nothing. They are kept as a tree of
// visits to nodes, so that two which the role cannot tell apart can be traced to where they part.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// Why a role cannot follow a protocol: mostly, two courses in which it must act differently.
struct confusion {
  enum class reason : unsigned char {
    no_reason,
    differ,
    overtaken, ///< In `one`, the message that belongs to `other` can come first.
    stranded,  ///< At `choice`, a strand has nothing more to do, but its branch never ends.
    circular,  ///< These two are refused by the classic rules alone.
    starves,
  };
  struct path {
    plain_vector<std::size_t> run{}; ///< Its edges, from the one by which it leaves the choice.
    action next{}; ///< What the role must then do; its label is `none` if it has finished.
  };

  reason why = reason::no_reason;
  std::size_t choice = none; ///< The node at which they part.
  path one{};
  path other{};

  constexpr explicit operator bool() const { return why != reason::no_reason; }
};

class silent_paths {
public:
  /// An arrival at a node, by an edge from an earlier visit and then by any that leave no option.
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
        marks_(seen.nodes.size()) {
    find_active_nodes();
    find_shortcuts();
  }

  [[nodiscard]] constexpr std::size_t visits() const { return visits_.size(); }
  [[nodiscard]] constexpr std::size_t source_of(const option& way) const {
    return visits_[way.arrival.parent].node;
  }
  [[nodiscard]] constexpr bool passed(std::size_t node, std::size_t state) const {
    return marks_[node].seen_in == state;
  }

  /// A later node to which all courses from `node` come before the role acts, or `node` itself.
  constexpr std::size_t beyond(std::size_t node) {
    mark* const marks = marks_.data();
    for (std::size_t next = marks[node].shortcut; next != none; next = marks[node].shortcut) {
      const std::size_t after = marks[next].shortcut;
      if (after == none) {
        return next;
      }
      node = marks[node].shortcut = after;
    }
    return node;
  }

  /// Follows the messages that the role does not see, up to those that it does. The options of one
  /// node are adjacent. Call it once for each `state`.
  constexpr plain_vector<option> options_in(std::size_t state, plain_span<visit> entries) {
    plain_vector<option> options;
    mark* const marks = marks_.data();
    std::size_t next = visits_.size();
    for (const visit& entry : entries) {
      marks[entry.node].seen_in = state;
      visits_.push_back(entry);
    }
    for (; next < visits_.size(); ++next) {
      std::size_t node = visits_[next].node;
      // Most nodes of a large protocol are one message between two others: they need no visit.
      while (is_passage(node) && marks[edges_[nodes_[node].first].target].seen_in != state) {
        node = edges_[nodes_[node].first].target;
        marks[node].seen_in = state;
      }
      visits_[next].node = node;
      if (!marks[node].active) {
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
        } else if (marks[edge.target].seen_in != state) {
          marks[edge.target].seen_in = state;
          visits_.push_back(arrival);
        }
      }
    }
    return options;
  }

  /// Traces two options back to the choice at which their courses part.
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

  /// The edges from the visit `since` up to `way`. Its own is among them only if it is the first.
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
  struct mark {
    bool active = false;         ///< Whether the role can still act from this node.
    std::size_t seen_in = none;  ///< The last state whose set held this node.
    std::size_t shortcut = none; ///< Towards what `beyond` returns.
  };

  constexpr void find_active_nodes() {
    mark* const marks = marks_.data();
    for (bool grew = true; grew;) {
      grew = false;
      for (std::size_t n = marks_.size(); n-- > 0;) {
        if (marks[n].active) {
          continue;
        }
        const graph::node& at = nodes_[n];
        for (std::size_t e = at.first; e < at.last; ++e) {
          if (marks[edges_[e].target].active || at.sender == role_ || edges_[e].to == role_) {
            grew = marks[n].active = true;
            break;
          }
        }
      }
    }
  }

  /// Without them, each branch of a wide choice in a loop would lead to a state of its own, and
  /// each of those would have all the branches again.
  constexpr void find_shortcuts() {
    mark* const marks = marks_.data();
    plain_vector<std::size_t> choices;
    for (std::size_t n = marks_.size(); n-- > 0;) {
      const graph::node& at = nodes_[n];
      if (at.last > at.first + 1) {
        choices.push_back(n);
      } else if (at.last > at.first && at.sender != role_ && edges_[at.first].to != role_) {
        const std::size_t meeting = beyond(edges_[at.first].target);
        marks[n].shortcut = meeting == n ? none : meeting;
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
    if (at.sender == role_ || marks_[node].shortcut != none) {
      return false;
    }
    const std::size_t meeting = beyond(edges_[at.first].target);
    for (std::size_t e = at.first; e < at.last; ++e) {
      if (edges_[e].to == role_ || meeting == node ||
          (e > at.first && beyond(edges_[e].target) != meeting)) {
        return false;
      }
    }
    marks_[node].shortcut = meeting;
    return true;
  }

  [[nodiscard]] constexpr bool is_passage(std::size_t node) const {
    const graph::node& at = nodes_[node];
    return at.last == at.first + 1 && at.sender != role_ && edges_[at.first].to != role_;
  }

  const graph::node* nodes_;
  const graph::edge* edges_;
  std::size_t role_;
  plain_vector<mark> marks_;
  plain_vector<visit> visits_;
};

} // namespace colloquy::detail
