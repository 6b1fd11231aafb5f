#pragma once

// A role that waits for several senders receives whichever expected message comes first, and
// concludes from it which branch was chosen. That goes wrong if a later message of the other branch
// can overtake the right one:
//   (A->B X, B->C Z | A->B Y, A->C Z)           is safe;
//   (A->B X, B->C Z | A->B Y, A->C Z, B->C Z)   is not: after Y, the Z from B can reach C first.
// The check is that of E. Li, F. Stutz, T. Wies and D. Zufferey, "Complete Multiparty Session Type
// Projection with Automata", CAV 2023.
//
// To find what another sender can send early, start just after the message that the role should
// receive, and suppose that it has not received it yet:
// 1. The role is *blocked*: it does nothing more.
// 2. Follow each path of the protocol. A message from a blocked role blocks its receiver. A crash
//    blocks nobody, because a blocked role can still crash.
// 3. Leave a path when the other sender is blocked. If the path first comes to a message from that
//    sender to the role, that message can be early.
// The projector refuses the protocol if the role expects an early message in the same state.
//
// Each branch of a `par` is followed alone. After the `par`, a role counts as blocked if it is
// blocked on every way through some branch.

#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// The search for early messages to one role.
class overtaking {
public:
  /// A message that can be early.
  struct early {
    std::size_t start; ///< The index in `starts` of the node from which it was found.
    std::size_t label;
  };

  /// `seen` is the graph as `role` sees it.
  constexpr overtaking(const graph& seen, std::size_t role) : graph_{seen}, role_{role} {}

  /// Whether the search was cut short, so that its results are incomplete. There can be
  /// exponentially many sets of blocked roles.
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
    std::size_t earlier; ///< The previous visit to the same node, or `none`.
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
        follow_edges(search, at, blocked, pending);
      } else if (follow_par(graph_.pars[at.starts_par], blocked)) {
        arrive(search, graph_.pars[at.starts_par].after, blocked, pending);
      }
    }
    return at_exit;
  }

  constexpr void follow_edges(std::size_t search, const graph::node& at, role_set& blocked,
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
  constexpr bool follow_par(const graph::par& whole, role_set& blocked) {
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

  /// Queues a visit, unless `sender_` is blocked, or an earlier visit to `node` had a subset of
  /// these roles blocked: that visit finds all that this one could.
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
