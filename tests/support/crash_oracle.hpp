#pragma once

// Judges a run by the global protocol, not by the automata that its roles have followed.

#include <support/crash_run.hpp>

#include <algorithm>
#include <set>
#include <string>
#include <tuple>
#include <vector>

namespace crash_runs {

class oracle {
public:
  /// With `lossless`, no message can have been lost, nor a role been evicted by another.
  oracle(const run& seen, bool lossless) : seen_{seen}, diaries_{seen.diaries} {
    closed = std::ranges::any_of(diaries_, &diary::closed);
    for (std::size_t role = 0; role < diaries_.size(); ++role) {
      survives_.push_back(diaries_[role].closed || !seen.protocol.view.may_crash(role));
    }
    for (std::size_t role = 0; role < diaries_.size(); ++role) {
      const diary& own = diaries_[role];
      require(own.begun <= 1 && own.over == (own.begun == 1), role, "did not end, or began twice");
      require(!closed || !survives_[role] || own.reached_end, role, "was left out of the close");
      check_fence(role);
    }
    if (closed && complaints.empty()) {
      check_causes(lossless);
      require(is_a_run(), 0, "and the other survivors have no run of the protocol in common");
    }
  }

  [[nodiscard]] std::string story() const {
    const protocol_view& view = seen_.protocol.view;
    text told;
    for (std::size_t role = 0; role < diaries_.size(); ++role) {
      const diary& own = diaries_[role];
      told.add(view.roles[role], view.may_crash(role) ? " (marked):" : ":");
      for (const diary::entry& each : own.steps) {
        told.add(" ", view.roles[each.act.peer], each.act.way == direction::send ? "!" : "?",
                 view.labels[each.act.label]);
      }
      told.add(own.begun == 0 ? " never began" : "", own.reached_end ? " ended" : "",
               own.closed ? " closed" : "", own.left ? " left" : "", own.error ? " " : "",
               own.error ? own.error->what() : "", "\n");
    }
    return std::string{told.view()};
  }

  bool closed = false;           ///< At any role.
  std::size_t crashes_found = 0; ///< The crash branches that were taken.
  std::string complaints;

private:
  void require(bool holds, std::size_t role, const std::string& otherwise) {
    if (!holds) {
      complaints += std::string{seen_.protocol.view.roles[role]} + " " + otherwise + "\n";
    }
  }

  /// Once anybody has found its crash, no survivor receives what `role` sends, and it does not
  /// close.
  void check_fence(std::size_t role) {
    std::uint64_t found_at = UINT64_MAX;
    std::uint64_t last_sent = 0;
    for (std::size_t hearer = 0; hearer < diaries_.size(); ++hearer) {
      for (const diary::entry& each : diaries_[hearer].steps) {
        // Two roles that have been evicted together may not know it yet.
        if (each.act.way == direction::send || each.act.peer != role ||
            (!each.act.crash && !survives_[hearer])) {
          continue;
        }
        crashes_found += each.act.crash ? 1 : 0;
        found_at = each.act.crash ? std::min(found_at, each.time) : found_at;
        last_sent = each.act.crash
                        ? last_sent
                        : std::max(last_sent, diaries_[role].steps.at(each.sent_as).time);
      }
    }
    require(last_sent < found_at, role, "was heard after its crash had been found");
    require(found_at == UINT64_MAX || !diaries_[role].closed, role, "closed after its crash");
  }

  /// The survivors have received each message to them that was sent before one that they received.
  void check_causes(bool lossless) {
    std::vector<std::size_t> counted(diaries_.size(), 0);
    std::vector<std::size_t> due(diaries_.size(), 0);
    for (std::size_t role = 0; role < diaries_.size(); ++role) {
      due[role] = survives_[role] || lossless ? diaries_[role].steps.size() : 0;
    }
    for (std::size_t role = 0; counted != due; role = (role + 1) % diaries_.size()) {
      const std::vector<diary::entry>& steps = diaries_[role].steps;
      while (counted[role] < due[role] ||
             (counted[role] < steps.size() && steps[counted[role]].act.way == direction::send &&
              steps[counted[role]].sent_as < counted[role])) {
        const diary::entry& each = steps[counted[role]++];
        due[role] = std::max(due[role], counted[role]);
        if (each.act.way == direction::send) {
          require(!survives_[each.act.peer] || (lossless && !each.completed) ||
                      has_received(role, each),
                  each.act.peer, "has missed a message that counts as sent");
        } else if (!each.act.crash) {
          due[each.act.peer] = std::max(due[each.act.peer], each.sent_as + 1);
        }
      }
    }
  }

  [[nodiscard]] bool has_received(std::size_t sender, const diary::entry& sent) const {
    return std::ranges::any_of(diaries_[sent.act.peer].steps, [&](const diary::entry& each) {
      return each.act == action{direction::receive, sender, sent.act.label} &&
             each.sent_as == sent.sent_as;
    });
  }

  struct place {
    std::size_t node;
    std::vector<std::size_t> taken; ///< By role.
    unsigned dead;
    bool operator<(const place& other) const {
      return std::tie(node, taken, dead) < std::tie(other.node, other.taken, other.dead);
    }
  };

  /// Whether some path through the protocol has just the survivors' steps, and no role that is
  /// heard after its crash.
  [[nodiscard]] bool is_a_run() const {
    const graph& global = seen_.protocol.global;
    std::vector<place> pending{{0, std::vector<std::size_t>(diaries_.size(), 0), 0}};
    for (std::set<place> visited; !pending.empty();) {
      const place from = std::move(pending.back());
      pending.pop_back();
      const graph::node& at = global.nodes[from.node];
      if (at.sender == none && has_all_steps(from)) {
        return true;
      }
      for (std::size_t e = at.first; e < at.last; ++e) {
        if (place next = from;
            follow(next, at.sender, global.edges[e]) && visited.insert(next).second) {
          pending.push_back(std::move(next));
        }
      }
    }
    return false;
  }

  [[nodiscard]] bool has_all_steps(const place& at) const {
    for (std::size_t role = 0; role < diaries_.size(); ++role) {
      if (survives_[role] && at.taken[role] != diaries_[role].steps.size()) {
        return false;
      }
    }
    return true;
  }

  [[nodiscard]] bool follow(place& at, std::size_t sender, const graph::edge& edge) const {
    const auto takes = [&](std::size_t role, const action& act) {
      const std::vector<diary::entry>& steps = diaries_[role].steps;
      if (!survives_[role]) {
        return true;
      }
      const std::size_t next = at.taken[role]++;
      return next < steps.size() && steps[next].act == act;
    };
    at.node = edge.target;
    if (edge.crash) {
      at.dead |= 1U << sender;
      return !survives_[sender] &&
             takes(edge.to, {direction::receive, sender, edge.label, false, true});
    }
    // A message between two roles that have crashed needs no crash branch.
    if (((at.dead >> sender) & 1U) != 0 && ((at.dead >> edge.to) & 1U) == 0) {
      return false;
    }
    return edge.label >= crashing_protocol::label_names.size() ||
           (takes(sender, {direction::send, edge.to, edge.label}) &&
            takes(edge.to, {direction::receive, sender, edge.label}));
  }

  const run& seen_;
  const std::vector<diary>& diaries_;
  std::vector<bool> survives_;
};

} // namespace crash_runs
