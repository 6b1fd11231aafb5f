#pragma once

// A role that waits for several senders takes whichever of its messages comes first. That is safe
// only if, where the protocol has it hear from one, no message that it expects from another can be
// there already (E. Li, F. Stutz, T. Wies and D. Zufferey, "Complete Multiparty Session Type
// Projection with Automata", CAV 2023).
//
// So follow the protocol on from there, as if the role did not take that message. It is *blocked*,
// and so is each role that comes to wait for a blocked one. A crash blocks nobody, because a
// blocked role can crash. If the other sender is not blocked when its channel to the role is next
// used, that message can be early.
//
// Each branch of a `par` is followed alone. After it, a role counts as blocked if it is so on every
// way through some branch.

#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

class overtaking {
public:
  /// A message that can be early.
  struct early {
    std::size_t start; ///< Which of the nodes that were given it follows.
    std::size_t label;
  };

  /// `seen` is the graph as `role` sees it.
  constexpr overtaking(const graph& seen, std::size_t role) : graph_{seen}, role_{role} {}

  /// The sets of blocked roles can be exponentially many.
  [[nodiscard]] constexpr bool gave_up() const { return effort_ > max_effort; }

  /// What `sender` can have sent first after one of `starts`, while the role does nothing.
  constexpr plain_vector<early> early_from(std::size_t sender, plain_span<std::size_t> starts) {
    sender_ = sender;
    found_.clear();
    last_visit_.resize(graph_.nodes.size(), none);
    role_set blocked(graph_.roles, 0);
    blocked[role_] = 1;
    const std::size_t search = ++searches_;
    for (start_ = 0; start_ < starts.size(); ++start_) {
      follow(search, starts[start_], blocked, none);
    }
    for (const visit& each : visits_) {
      last_visit_[each.node] = none;
    }
    visits_.clear();
    return found_;
  }

private:
  static constexpr std::size_t max_effort = 4'000'000;
  using role_set = plain_vector<char>;

  struct visit {
    std::size_t search, node;
    std::size_t earlier; ///< The one before it at that node.
    role_set blocked;
  };

  /// Returns the roles that are blocked on every way to `exit`; nothing if no way leads there.
  constexpr role_set follow(std::size_t search, std::size_t start, const role_set& blocked_first,
                            std::size_t exit) {
    role_set at_exit;
    plain_vector<std::size_t> pending;
    arrive(search, start, blocked_first, pending);
    while (!pending.empty() && !gave_up()) {
      const std::size_t node = visits_[pending.back()].node;
      role_set blocked = visits_[pending.back()].blocked;
      pending.pop_back();
      const graph::node& at = graph_.nodes[node];
      if (node == exit) {
        for (std::size_t role = 0; role < at_exit.size(); ++role) {
          blocked[role] = at_exit[role] != 0 ? blocked[role] : char{0};
        }
        at_exit.swap(blocked);
      } else if (at.ends_branch != none) {
        arrive(search, graph_.pars[at.ends_branch].after, blocked, pending);
      } else if (at.starts_par == none) {
        take_edges(search, at, blocked, pending);
      } else if (pass(graph_.pars[at.starts_par], blocked)) {
        arrive(search, graph_.pars[at.starts_par].after, blocked, pending);
      }
    }
    return at_exit;
  }

  constexpr void take_edges(std::size_t search, const graph::node& at, role_set& blocked,
                            plain_vector<std::size_t>& pending) {
    for (std::size_t e = at.first; e < at.last; ++e) {
      const graph::edge& message = graph_.edges[e];
      if (at.sender == sender_ && message.to == role_) {
        found_.push_back({start_, message.label});
        continue;
      }
      const char before = blocked[message.to];
      blocked[message.to] = before != 0 || message.crash ? before : blocked[at.sender];
      arrive(search, message.target, blocked, pending);
      blocked[message.to] = before;
    }
  }

  /// Adds the roles that `whole` blocks. Returns false if the search ends in one of its branches.
  constexpr bool pass(const graph::par& whole, role_set& blocked) {
    const role_set before = blocked;
    bool passed = true;
    for (const graph::branch& each : whole.branches) {
      const role_set left = follow(++searches_, each.start, before, each.exit);
      passed = passed && !left.empty();
      for (std::size_t role = 0; role < left.size(); ++role) {
        blocked[role] = left[role] != 0 ? char{1} : blocked[role];
      }
    }
    return passed;
  }

  /// A visit with fewer blocked roles has found all that this one could.
  constexpr void arrive(std::size_t search, std::size_t node, const role_set& blocked,
                        plain_vector<std::size_t>& pending) {
    if (blocked[sender_] != 0) {
      return;
    }
    for (std::size_t v = last_visit_[node]; v != none; v = visits_[v].earlier) {
      ++effort_;
      bool covers = visits_[v].search == search;
      for (std::size_t role = 0; covers && role < blocked.size(); ++role) {
        covers = visits_[v].blocked[role] <= blocked[role];
      }
      if (covers) {
        return;
      }
    }
    ++effort_;
    visits_.push_back({search, node, last_visit_[node], blocked});
    pending.push_back(last_visit_[node] = visits_.size() - 1);
  }

  const graph& graph_;
  std::size_t role_;
  std::size_t sender_ = none;
  std::size_t start_ = 0;
  std::size_t searches_ = 0;
  std::size_t effort_ = 0;
  plain_vector<visit> visits_;
  plain_vector<std::size_t> last_visit_; ///< By node.
  plain_vector<early> found_;
};

} // namespace colloquy::detail
