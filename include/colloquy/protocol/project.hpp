#pragma once

// Projection: from the graph of a whole protocol to the automaton of one role.
//
// A role sees only its own messages, so it may not know which node the protocol is in. Each state
// of its automaton is therefore the set of nodes that are possible, given what it has sent and
// received. This is the subset construction, which makes an automaton deterministic. For each
// state:
// 1. Follow the messages that the role does not see, and collect its options (silent_paths.hpp).
// 2. Check that the nodes agree on what it does next.
// 3. Group the options by action. Each group is a transition, to the set of its targets.
//
// The nodes agree if, in all of them, the role
// - sends, splits or joins, with the same options; or
// - receives, and no message from one sender can overtake another's (overtaking.hpp); or
// - has finished.
// So C can follow the first of these, but in the second it cannot know what to send:
//   (A->B X, B->C X | A->B Y, B->C Y)
//   (A->B X, C->B X | A->B Y, C->B Y)
//
// A crash is one more label to its receiver, and to any third role. The role that crashes sees
// neither the crash nor what follows it.
//
// Each strand is projected alone, so the work adds up over the branches of a `par`. After the join,
// the role knows what it knew when it split.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/overtaking.hpp>
#include <colloquy/protocol/par.hpp>
#include <colloquy/protocol/progress.hpp>
#include <colloquy/protocol/role_view.hpp>
#include <colloquy/protocol/silent_paths.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace colloquy::detail {

/// The most states that one role's automaton may have before it is minimised.
inline constexpr std::size_t max_role_states = 20'000;
inline constexpr std::size_t max_visits = 100 * max_role_states;

/// The classic rules are those of Scribble's other tools. They also refuse:
/// - a state in which a role waits for several senders;
/// - a state with different things to receive, whose choice can come round again before the role
///   has learnt the branch;
/// - the irregular loops of progress.hpp.
/// A protocol that both accept gets the same automata from both.
enum class rules : unsigned char { full, classic };

/// A role's automaton, unless it is `confused` or `too_large`.
struct projection {
  automaton machine; ///< Deterministic, but not yet minimal.
  confusion confused;
  bool too_large = false;
};

/// Projects as it is constructed. `seen` is the graph as `role` sees it.
class projector {
public:
  constexpr projector(const graph& seen, std::size_t role, rules applied)
      : graph_{seen}, role_{role}, classic_{applied == rules::classic}, paths_{seen, role},
        overtaking_{seen, role}, last_state_(seen.nodes.size(), none) {
    state_of({{0, none, none}}, {});
    for (std::size_t state = 0; state < states_.size() && !result_.too_large && !result_.confused;
         ++state) {
      expand(state);
      result_.too_large =
          states_.size() > max_role_states || paths_.visits() > max_visits || overtaking_.gave_up();
    }
    if (classic_ && !result_.confused && !result_.too_large) {
      if (const std::size_t choice = irregular_starving_choice(seen, role); choice != none) {
        result_.confused = {confusion::reason::starves, choice};
      }
    }
  }

  [[nodiscard]] constexpr const projection& result() const { return result_; }

private:
  using visit = silent_paths::visit;
  using option = silent_paths::option;

  /// The strand that a state belongs to.
  struct place {
    std::uint16_t strand = 0;
    std::size_t after = none; ///< The state that follows the strand's join.

    constexpr bool operator==(const place&) const = default;
  };
  struct strand {
    std::uint16_t parent;
    std::size_t index; ///< Among the strands of its parent's split.

    constexpr bool operator==(const strand&) const = default;
  };
  /// A state of the automaton.
  struct subset {
    plain_vector<visit> entries; ///< The nodes at which it is entered, sorted and without repeats.
    place within;
    std::size_t similar; ///< The previous state with the same least entry node, or `none`.
  };
  /// The options of one state that have one action.
  struct group {
    const option* first;
    plain_vector<visit> arrivals{};
  };

  /// The number of the state that is entered at `entries`. It is added if it is new.
  constexpr std::size_t state_of(plain_vector<visit> entries, place within) {
    const auto same_node = [](const visit& a, const visit& b) { return a.node == b.node; };
    if (entries.size() > 1) {
      std::sort(entries.begin(), entries.end(), [](const visit& a, const visit& b) {
        return a.node != b.node ? a.node < b.node : a.parent < b.parent;
      });
      entries.erase(std::unique(entries.begin(), entries.end(), same_node), entries.end());
    }
    // The classic rules ask where several entries parted, even if they meet again.
    const std::size_t meeting = paths_.beyond(entries[0].node);
    if (entries.size() == 1 ||
        (!classic_ && std::all_of(entries.begin(), entries.end(), [&](const visit& each) {
          return paths_.beyond(each.node) == meeting;
        }))) {
      entries.resize(1);
      entries[0].node = meeting;
    }
    std::size_t& last = last_state_[entries[0].node];
    for (std::size_t state = last; state != none; state = states_[state].similar) {
      const subset& known = states_[state];
      if (known.within == within &&
          std::equal(entries.begin(), entries.end(), known.entries.begin(), known.entries.end(),
                     same_node)) {
        return state;
      }
    }
    states_.push_back({std::move(entries), within, last});
    return last = states_.size() - 1;
  }

  /// Checks `state` and adds its transitions. It must be the next state of the automaton.
  constexpr void expand(std::size_t state) {
    const plain_vector<option> options = paths_.options_in(state, states_[state].entries);
    const place within = states_[state].within;
    // Most states have one message to send or receive, and so nothing to check.
    if (const option& only = options[0];
        options.size() == 1 && only.act.label != none && only.act.is_message()) {
      transition step{only.act, state_of({only.arrival}, within)};
      step.act.strand = within.strand;
      result_.machine.transitions.push_back(step);
      result_.machine.end_state();
      return;
    }
    plain_vector<group> groups = group_by_action(options);
    if (options.size() > 1) {
      check_agreement(options, groups);
    }
    if (!result_.confused && groups.empty() && within.strand != 0) {
      result_.confused = {confusion::reason::stranded, paths_.source_of(options[0])};
    }
    if (!result_.confused && classic_ && groups.size() > 1 &&
        options[0].act.way == direction::receive) {
      check_circularity(state);
    }
    const std::size_t after = !result_.confused && options[0].act.way == direction::split
                                  ? state_after_strands(options, within)
                                  : none;
    for (std::size_t i = 0; i < groups.size() && !result_.confused; ++i) {
      action act = groups[i].first->act;
      act.strand = within.strand;
      const place next = after != none ? place{strand_number(within.strand, i), after} : within;
      result_.machine.transitions.push_back(
          {act, act.way == direction::join ? within.after
                                           : state_of(std::move(groups[i].arrivals), next)});
    }
    result_.machine.end_state();
  }

  constexpr plain_vector<group> group_by_action(plain_span<option> options) {
    plain_vector<group> groups;
    for (const option& way : options) {
      if (way.act.label == none) {
        continue;
      }
      std::size_t& index = group_of(way.act);
      if (index >= groups.size() || groups[index].first->act != way.act) {
        index = groups.size();
        groups.push_back({&way});
      }
      groups[index].arrivals.push_back(way.arrival);
    }
    return groups;
  }

  /// The index that the group of `act` had in the last state with that action. It may be stale, so
  /// a caller checks it.
  constexpr std::size_t& group_of(const action& act) {
    const std::size_t number = actions_.of(act);
    if (number == groups_.size()) {
      groups_.push_back(none);
    }
    return groups_[number];
  }

  constexpr std::uint16_t strand_number(std::uint16_t parent, std::size_t index) {
    return static_cast<std::uint16_t>(1 + intern(strands_, {parent, index}));
  }

  constexpr std::size_t state_after_strands(plain_span<option> options, place within) {
    plain_vector<visit> entries;
    for (const option& way : options) {
      if (way.act.label == 0) {
        const std::size_t edge = edge_after_strands(graph_, paths_.source_of(way));
        entries.push_back({graph_.edges[edge].target, way.arrival.parent, edge});
      }
    }
    if (entries.size() > 1) {
      check_strands_apart(options);
    }
    return state_of(entries, within);
  }

  constexpr void check_agreement(plain_span<option> options, plain_span<group> groups) {
    const action& first = options[0].act;
    bool one_peer = true;
    for (const option& other : options) {
      one_peer = one_peer && other.act.peer == first.peer;
      if (other.act.way != first.way || (other.act.label == none) != (first.label == none) ||
          (classic_ && first.way == direction::receive && !one_peer)) {
        return confuse(options[0], other);
      }
    }
    if (first.way == direction::receive) {
      one_peer ? void() : check_overtaking(options, groups);
    } else if (first.label != none) {
      check_same_options(options, groups);
    }
  }

  /// Each node must offer the same actions as the first node, whose groups are the first in
  /// `groups`.
  constexpr void check_same_options(plain_span<option> options, plain_span<group> groups) {
    plain_vector<std::size_t> last_offered_by(groups.size(), none);
    std::size_t wanted = none;
    for (std::size_t begin = 0, end = 0; begin < options.size(); begin = end) {
      const std::size_t node = options[begin].arrival.parent;
      std::size_t offered = 0;
      for (; end < options.size() && options[end].arrival.parent == node; ++end) {
        const std::size_t index = group_of(options[end].act);
        if (index >= wanted) {
          return confuse(options[0], options[end]);
        }
        offered += std::exchange(last_offered_by[index], node) != node ? 1U : 0U;
      }
      wanted = begin == 0 ? offered : wanted;
      for (std::size_t index = 0; offered < wanted; ++index) {
        if (last_offered_by[index] != node) {
          return confuse(*groups[index].first, options[begin]);
        }
      }
    }
  }

  /// For a state with several senders: on a path where the role is to hear from one, no message
  /// that it expects from another may be able to come first.
  constexpr void check_overtaking(plain_span<option> options, plain_span<group> groups) {
    plain_vector<std::size_t> senders;
    for (const group& each : groups) {
      const action& act = each.first->act;
      // A role can crash on any path, also on one where it would have sent nothing.
      if (act.crash) {
        return confuse(
            *std::find_if(options.begin(), options.end(),
                          [&](const option& other) { return other.act.peer != act.peer; }),
            *each.first, confusion::reason::overtaken);
      }
      intern(senders, act.peer);
    }
    for (const std::size_t sender : senders) {
      plain_vector<const option*> others;
      plain_vector<std::size_t> starts;
      for (const option& way : options) {
        if (way.act.peer != sender) {
          others.push_back(&way);
          starts.push_back(way.arrival.node);
        }
      }
      for (const overtaking::early& found : overtaking_.early_from(sender, starts)) {
        const action early{direction::receive, sender, found.label};
        if (const std::size_t index = group_of(early);
            index < groups.size() && groups[index].first->act == early) {
          return confuse(*others[found.start], *groups[index].first, confusion::reason::overtaken);
        }
      }
    }
  }

  /// A role may split without knowing which `par` it is at, but only if each of its channels
  /// belongs to the same strand in all of them.
  constexpr void check_strands_apart(plain_span<option> options) {
    plain_vector<const option*> users(2 * graph_.roles, nullptr);
    for (const option& way : options) {
      const graph::branch& own =
          *branch_containing(graph_.pars[graph_.nodes[paths_.source_of(way)].starts_par],
                             graph_.edges[way.arrival.edge].term);
      for (const graph::node& at : graph_.nodes) {
        for (std::size_t e = at.first; e < at.last && own.contains(at.term); ++e) {
          const std::size_t to = graph_.edges[e].to;
          if (to == none || (at.sender != role_ && to != role_)) {
            continue;
          }
          const option*& user = users[to == role_ ? at.sender : graph_.roles + to];
          if (user != nullptr && user->act.label != way.act.label) {
            return confuse(*user, way);
          }
          user = &way;
        }
      }
    }
  }

  /// Refuses `state` if its entries parted at a choice that can come again before the role acts.
  constexpr void check_circularity(std::size_t state) {
    const plain_vector<visit>& entries = states_[state].entries;
    for (std::size_t i = 1; i < entries.size(); ++i) {
      const confusion found =
          paths_.parting({{}, entries[0]}, {{}, entries[i]}, confusion::reason::circular);
      if (paths_.passed(found.choice, state)) {
        result_.confused = found;
        return;
      }
    }
  }

  constexpr void confuse(const option& one, const option& other,
                         confusion::reason why = confusion::reason::differ) {
    result_.confused = paths_.parting(one, other, why);
  }

  const graph& graph_;
  std::size_t role_;
  bool classic_;
  silent_paths paths_;
  overtaking overtaking_;
  plain_vector<subset> states_;
  plain_vector<std::size_t> last_state_; ///< By node, the latest state whose least entry it is.
  action_numbers actions_;
  plain_vector<std::size_t> groups_; ///< By action.
  plain_vector<strand> strands_;
  projection result_;
};

constexpr projection project(const graph& global, std::size_t role, rules applied) {
  if (looks_alike_to_all(global)) {
    return projector{global, role, applied}.result();
  }
  const graph seen = seen_by(global, role);
  return projector{seen, role, applied}.result();
}

} // namespace colloquy::detail
