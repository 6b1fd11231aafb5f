#pragma once

// Projection is a subset construction. A state of the role's automaton is the set of global nodes
// that it might be in, given what it has sent and received. The set can be merged if its nodes
// agree on what the role does next:
//   - in all it receives, from the same peer (the labels may differ), or
//   - in all it sends, with the same options, or
//   - in all it has finished.
// That is full merge, applied to the unfolded protocol. A merge may not be defined by itself,
// though: a role that has different things to receive must learn a branch before its choice comes
// round again.
//
// A crash is one more label to its receiver, and to any third role. The role that crashes sees
// neither it nor what follows it.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/progress.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// The most states that one role's automaton may have before it is minimised.
inline constexpr std::size_t max_role_states = 20'000;
inline constexpr std::size_t max_visits = 100 * max_role_states;

/// Two courses of a protocol that a role cannot tell apart, and in which it must act differently.
struct confusion {
  struct course {
    std::size_t branch = none; ///< The edge by which it leaves the choice.
    action next{};             ///< What the role must do; its peer is `none` if it has finished.
  };
  std::size_t choice = none; ///< The node at which they part; `none` if nothing is confused.
  course one{};
  course other{};
  enum class reason : unsigned char { differ, circular, starves } why = reason::differ;
};

struct projection {
  automaton machine; ///< Deterministic, but not yet minimal.
  confusion confused;
  bool too_large = false;
};

class projector {
public:
  constexpr projector(const graph& global, std::size_t role)
      : nodes_{global.nodes.data()}, edges_{global.edges.data()}, role_{role},
        marks_(global.nodes.size()) {
    find_active_nodes(global);
    state_of({{0, none, none}});
    for (std::size_t state = 0; state < entries_.size() && !result_.too_large; ++state) {
      expand(state);
      result_.too_large = entries_.size() > max_role_states || visits_.size() > max_visits;
    }
    if (may_loop_ && result_.confused.choice == none && !result_.too_large) {
      result_.confused = {.choice = irregular_starving_choice(global, role),
                          .why = confusion::reason::starves};
    }
  }

  [[nodiscard]] constexpr const projection& result() const { return result_; }

private:
  /// An arrival at a node. Visits form a tree, in which two courses can be traced to their fork.
  struct visit {
    std::size_t node, parent, edge;
  };
  /// One way for the role to go on from the current state.
  struct option {
    action act;
    visit arrival;
  };
  struct mark {
    bool active = false;            ///< Whether the role can still act from this node.
    std::size_t seen_in = none;     ///< The last state whose set held this node.
    std::size_t first_state = none; ///< Of the states whose least entry node this is.
  };

  constexpr void find_active_nodes(const graph& global) {
    mark* const marks = marks_.data();
    for (bool grew = true; grew;) {
      grew = false;
      for (std::size_t n = global.nodes.size(); n-- > 0;) {
        const graph::node& at = nodes_[n];
        for (std::size_t e = at.first; e < at.last && !marks[n].active; ++e) {
          if (at.sender == role_ || edges_[e].to == role_ || marks[edges_[e].target].active) {
            grew = marks[n].active = true;
          }
        }
      }
    }
  }

  /// The state that is entered at the nodes of `entry`, which is sorted and has no repeats.
  constexpr std::size_t state_of(const plain_vector<visit>& entry) {
    std::size_t& first = marks_[entry.front().node].first_state;
    for (std::size_t state = first; state != none; state = similar_[state]) {
      if (std::equal(entry.begin(), entry.end(), entries_[state].begin(), entries_[state].end(),
                     [](const visit& a, const visit& b) { return a.node == b.node; })) {
        return state;
      }
    }
    similar_.push_back(first);
    entries_.push_back(entry);
    return first = entries_.size() - 1;
  }

  constexpr void expand(std::size_t state) {
    const plain_vector<option> options = options_in(state);
    if (options.size() > 1 && result_.confused.choice == none) {
      check_merge(options);
    }
    plain_vector<action> actions;
    plain_vector<plain_vector<visit>> entries;
    for (const option& way : options) {
      if (way.act.peer == none) {
        continue;
      }
      const std::size_t index = intern(actions, way.act);
      entries.resize(actions.size());
      plain_vector<visit>& entry = entries[index];
      const auto place = std::partition_point(
          entry.begin(), entry.end(), [&](const visit& v) { return v.node < way.arrival.node; });
      if (place == entry.end() || place->node != way.arrival.node) {
        entry.insert(place, way.arrival);
      }
    }
    if (actions.size() > 1 && actions[0].way == direction::receive &&
        result_.confused.choice == none) {
      check_circularity(state);
    }
    for (std::size_t i = 0; i < actions.size(); ++i) {
      result_.machine.transitions.push_back({actions[i], state_of(entries[i])});
    }
    result_.machine.end_state();
  }

  /// Follows the messages that the role does not see, up to those that it does.
  constexpr plain_vector<option> options_in(std::size_t state) {
    plain_vector<option> options;
    mark* const marks = marks_.data();
    std::size_t next = visits_.size();
    for (const visit& entry : entries_[state]) {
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
      may_loop_ = may_loop_ || is_passage(node);
      if (!marks[node].active) {
        options.push_back({{}, {none, next, none}});
        continue;
      }
      const graph::node& at = nodes_[node];
      for (std::size_t e = at.first; e < at.last; ++e) {
        const graph::edge& edge = edges_[e];
        const visit arrival{edge.target, next, e};
        if (at.sender == role_) {
          options.push_back({{direction::send, edge.to, edge.label, edge.implicit}, arrival});
        } else if (edge.to == role_) {
          options.push_back(
              {{direction::receive, at.sender, edge.label, false, edge.crash}, arrival});
        } else if (marks[edge.target].seen_in != state) {
          marks[edge.target].seen_in = state;
          visits_.push_back(arrival);
        } else {
          may_loop_ = true;
        }
      }
    }
    return options;
  }

  [[nodiscard]] constexpr bool is_passage(std::size_t node) const {
    const graph::node& at = nodes_[node];
    return at.last == at.first + 1 && at.sender != role_ && edges_[at.first].to != role_;
  }

  constexpr void check_merge(const plain_vector<option>& options) {
    const option& first = options.front();
    for (const option& other : options) {
      const bool sending = first.act.way == direction::send && first.act.peer != none;
      const bool alike = sending
                             ? other.act.way == direction::send && other.act.peer != none
                             : other.act.way == first.act.way && other.act.peer == first.act.peer;
      if (!alike) {
        return confuse(first, other);
      }
    }
    if (first.act.way == direction::receive) {
      return;
    }
    // The options of one node are adjacent. Each node must offer just what the first does.
    const std::span<const option> all{options};
    const auto node_at = [&](std::size_t begin) {
      std::size_t end = begin;
      while (end < all.size() && all[end].arrival.parent == all[begin].arrival.parent) {
        ++end;
      }
      return all.subspan(begin, end - begin);
    };
    const std::span<const option> model = node_at(0);
    for (std::size_t begin = model.size(); begin < all.size();) {
      const std::span<const option> other = node_at(begin);
      if (const option* extra = not_among(other, model)) {
        return confuse(first, *extra);
      }
      if (const option* missing = not_among(model, other)) {
        return confuse(*missing, other.front());
      }
      begin += other.size();
    }
  }

  static constexpr const option* not_among(std::span<const option> wanted,
                                           std::span<const option> offered) {
    for (const option& way : wanted) {
      if (std::none_of(offered.begin(), offered.end(),
                       [&](const option& o) { return o.act == way.act; })) {
        return &way;
      }
    }
    return nullptr;
  }

  constexpr void check_circularity(std::size_t state) {
    for (std::size_t i = 1; i < entries_[state].size(); ++i) {
      confusion found = fork_of({{}, entries_[state][0]}, {{}, entries_[state][i]});
      if (marks_[found.choice].seen_in == state) {
        found.why = confusion::reason::circular;
        result_.confused = found;
        return;
      }
    }
  }

  constexpr void confuse(const option& one, const option& other) {
    result_.confused = fork_of(one, other);
  }

  [[nodiscard]] constexpr confusion fork_of(const option& one, const option& other) const {
    visit a = one.arrival;
    visit b = other.arrival;
    while (a.parent != b.parent) {
      visit& deeper = a.parent > b.parent ? a : b;
      deeper = visits_[deeper.parent];
    }
    return {visits_[a.parent].node, {a.edge, one.act}, {b.edge, other.act}};
  }

  const graph::node* nodes_;
  const graph::edge* edges_;
  std::size_t role_;
  plain_vector<mark> marks_;
  plain_vector<visit> visits_;
  plain_vector<plain_vector<visit>> entries_; ///< For each state, the nodes at which it is entered.
  plain_vector<std::size_t> similar_; ///< For each state, the next with its least entry node.
  bool may_loop_ = false; ///< Whether any node was reached twice without the role acting.
  projection result_;
};

constexpr projection project(const graph& global, std::size_t role) {
  if (global.forks.empty() && !global.has_crashes) {
    return projector{global, role}.result();
  }
  const graph seen = global.seen_by(role);
  return projector{seen, role}.result();
}

} // namespace colloquy::detail
