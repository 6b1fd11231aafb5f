#include "mixing.hpp"

#include <colloquy/protocol/kmc.hpp>
#include <colloquy/protocol/subtype.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <map>
#include <utility>

namespace colloquy::detail {
namespace {

// The work is limited, because a peer supplies one of the versions, and a node's worker waits for
// the verdict.
constexpr std::size_t most_configurations = 20'000;
constexpr std::size_t most_matched_steps = schema::most_steps;
constexpr std::size_t most_compared_steps = 4'000'000;
constexpr std::size_t most_tried_steps = 8'000'000;
constexpr std::size_t highest_bound = 16;

std::string label_in(const schema& version, std::size_t label) {
  const std::string name = printable(version.labels[label % version.labels.size()].name, 200);
  return label < version.labels.size() ? name : "the announcement of " + name;
}

std::size_t widest_state(const std::vector<automaton>& system) {
  std::size_t widest = 1;
  for (const automaton& machine : system) {
    for (std::size_t state = 0; state < machine.states(); ++state) {
      widest = std::max(widest, machine.from(state).size());
    }
  }
  return widest;
}

bool splits(const automaton& machine) {
  return !std::ranges::all_of(machine.transitions, &action::is_message, &transition::act);
}

/// Empty if the same roles may crash in both. They must have the same roles.
std::string difference_in_marks(const schema& one, const schema& other) {
  const std::vector<std::size_t> own = marks_in(one);
  const std::vector<std::size_t> theirs = marks_in(other);
  for (std::size_t role = 0; role < own.size(); ++role) {
    if ((own[role] == none) != (theirs[role] == none)) {
      return "the role " + printable(one.roles[role], 200) + " may crash in only one version";
    }
  }
  return {};
}

/// One version for each role. mixing.hpp has the steps of `judge`.
class mix {
public:
  explicit mix(std::span<const schema* const> by_role) : by_role_{by_role} {
    for (const schema* const each : by_role) {
      if (std::ranges::find(versions_, each) == versions_.end()) {
        versions_.push_back(each);
        machines_[each] = machines_of(*each);
        bound_ = std::min(bound_, each->bound);
      }
    }
  }

  mixing_verdict judge() {
    if (versions_.size() == 1 ||
        std::ranges::any_of(versions_, [&](const schema* each) { return refines(*each); })) {
      return {};
    }
    const std::vector<automaton> system = as_received();
    if (std::ranges::any_of(system, splits)) {
      return judge_without_search(system);
    }
    configurations_ = std::min(most_configurations, most_tried_steps / widest_state(system));
    const kmc_result found = check_kmc(system, {std::min(bound_, highest_bound), configurations_});
    if (found.verdict == kmc_verdict::safe) {
      return {};
    }
    if (std::string why = first_unexpected(with_ways_to_crash<automaton>(system), found.bound);
        !why.empty()) {
      return {mixing_verdict::kind::unsafe, std::move(why)};
    }
    if (found.kind == violation_kind::no_progress) {
      const action& wanted = found.wants[0];
      return {mixing_verdict::kind::unsafe, role(found.role) + " may wait for ever for " +
                                                label_in(*by_role_[found.role], wanted.label) +
                                                " from " + role(wanted.peer)};
    }
    if (found.kind == violation_kind::not_received) {
      return {mixing_verdict::kind::unsafe,
              describe_unexpected(found.role, found.wants[0].peer, found.wants[0].label)};
    }
    return {mixing_verdict::kind::undecided,
            found.role != none
                ? role(found.role) +
                      " takes its steps in an order that cannot be shown to suit the other version"
                : "no role's steps only narrow what it sends or widen what it receives, and they "
                  "are too many to try"};
  }

private:
  [[nodiscard]] std::string role(std::size_t index) const {
    return printable(by_role_[0]->roles[index], 200);
  }

  /// For a system with a `par`, whose strands k-MC cannot search. The verdict is always
  /// `undecided`.
  mixing_verdict judge_without_search(const std::vector<automaton>& system) {
    std::string why = "a role splits at a par, and the roles' steps do more than narrow what they "
                      "send or widen what they receive";
    for (std::size_t sender = 0; sender < system.size(); ++sender) {
      for (const transition& step : system[sender].transitions) {
        if (step.act.way == direction::send && step.act.label >= first_foreign(step.act.peer)) {
          return {mixing_verdict::kind::undecided,
                  describe_unexpected(sender, step.act.peer, step.act.label) + "; " + why};
        }
      }
    }
    return {mixing_verdict::kind::undecided, std::move(why)};
  }

  const translation& between(const schema* sender, const schema* receiver) {
    const auto [known, added] = translations_.try_emplace({sender, receiver});
    if (added) {
      known->second = translate(*sender, *receiver);
    }
    return known->second;
  }

  /// What the receiver makes of a send.
  const translation::entry& arrival(std::size_t sender, const action& send) {
    return between(by_role_[sender], by_role_[send.peer]).by_sent_label[send.label];
  }

  /// Whether each role's automaton is a subtype of the one that it has in `model`.
  bool refines(const schema& model) {
    for (std::size_t index = 0; index < by_role_.size(); ++index) {
      if (model.bound > bound_ || !refines(index, model)) {
        return false;
      }
    }
    return true;
  }

  /// The same for one role. Each payload that it can then send must also be readable.
  bool refines(std::size_t index, const schema& model) {
    const automaton& own = machines_[by_role_[index]][index];
    const auto arrives = [&](const action& act) {
      return act.way != direction::send || arrival(index, act).readable();
    };
    if (by_role_[index] == &model) {
      return std::ranges::all_of(own.transitions, arrives, &transition::act);
    }
    const translation& names = between(by_role_[index], &model);
    std::size_t compared = 0;
    std::size_t matched = 0;
    const bool subtype =
        simulates(own, 0, machines_[&model][index], 0, [&](const action& a, const action& b) {
          return ++compared <= most_compared_steps && a.way == b.way && a.peer == b.peer &&
                 (a.is_message() ? names.by_sent_label[a.label].label : a.label) == b.label &&
                 ++matched <= most_matched_steps && arrives(a);
        });
    return subtype && compared <= most_compared_steps && matched <= most_matched_steps;
  }

  /// The first number that the role's own version does not use.
  [[nodiscard]] std::size_t first_foreign(std::size_t receiver) const {
    return 2 * by_role_[receiver]->labels.size();
  }

  /// Each send has the number that its receiver knows the label by, or else a foreign one.
  std::vector<automaton> as_received() {
    std::vector<automaton> system;
    system.reserve(by_role_.size());
    for (std::size_t index = 0; index < by_role_.size(); ++index) {
      for (transition& step : system.emplace_back(machines_[by_role_[index]][index]).transitions) {
        if (step.act.way == direction::send) {
          const translation::entry& entry = arrival(index, step.act);
          step.act.label =
              entry.readable() ? entry.label : first_foreign(step.act.peer) + step.act.label;
        }
      }
    }
    return system;
  }

  /// `label` is numbered as `as_received` numbers it.
  std::string describe_unexpected(std::size_t sender, std::size_t receiver, std::size_t label) {
    const bool foreign = label >= first_foreign(receiver);
    label -= foreign ? first_foreign(receiver) : 0;
    const std::string sending = role(sender) + " may send " +
                                label_in(*by_role_[foreign ? sender : receiver], label) + " to " +
                                role(receiver);
    if (!foreign) {
      return sending + ", which does not expect it then";
    }
    const std::string& obstacle =
        arrival(sender, {direction::send, receiver, label}).payload.obstacle;
    return sending + (obstacle.empty() ? ", whose version does not have it" : ", but " + obstacle);
  }

  /// Describes the first message that its receiver does not expect; empty if there is none. k-MC
  /// itself shows only where the roles are stuck, which may be long after that message.
  std::string first_unexpected(std::span<const automaton> system, std::size_t bound) {
    std::vector<bool> searched(system.size(), false);
    for (std::size_t first = 0; first < system.size(); ++first) {
      if (searched[first]) {
        continue;
      }
      const network<automaton> net{system, first};
      for (const std::size_t member : net.roles) {
        searched[member] = true;
      }
      if (std::string why =
              first_unexpected(net, configurations{net, bound, net.directed, configurations_});
          !why.empty()) {
        return why;
      }
    }
    return {};
  }

  std::string first_unexpected(const network<automaton>& net,
                               const configurations<network<automaton>>& space) {
    for (std::size_t at = 0; at < space.size(); ++at) {
      for (std::size_t channel = 0; channel < net.channels.size(); ++channel) {
        const auto [from, to] = net.channels[channel];
        const std::size_t label = space.front(at, channel);
        if (label == none) {
          continue;
        }
        const auto member =
            static_cast<std::size_t>(std::ranges::find(net.roles, to) - net.roles.begin());
        const std::span<const transition> steps = net.machine(member).from(space.state(at, member));
        const auto listens = [&, from = from](const transition& each) {
          return each.act.way == direction::receive && each.act.peer == from;
        };
        const bool refuses = std::ranges::all_of(steps, listens) &&
                             std::ranges::none_of(steps, [&](const transition& each) {
                               return each.act.label == label;
                             });
        if (refuses || label >= first_foreign(to)) {
          return describe_unexpected(from, to, label);
        }
      }
    }
    return {};
  }

  std::span<const schema* const> by_role_;
  std::vector<const schema*> versions_;
  std::map<const schema*, std::vector<automaton>> machines_;
  std::map<std::pair<const schema*, const schema*>, translation> translations_;
  std::size_t bound_ = none;
  std::size_t configurations_ = most_configurations;
};

} // namespace

std::string difference_in_roles(const schema& one, const schema& other) {
  for (const auto& [has, lacks] : {std::pair{&one, &other}, std::pair{&other, &one}}) {
    for (const std::string& role : has->roles) {
      if (std::ranges::find(lacks->roles, role) == lacks->roles.end()) {
        return "only one version has the role " + printable(role, 200);
      }
    }
  }
  const auto [own, theirs] = std::ranges::mismatch(one.roles, other.roles);
  if (own == one.roles.end() && theirs == other.roles.end()) {
    return difference_in_marks(one, other);
  }
  return "the role " + printable(own != one.roles.end() ? *own : *theirs, 200) +
         " is not declared in the same place in both versions";
}

mixing_verdict judge_mix(std::span<const schema* const> by_role) {
  for (const schema* const each : by_role) {
    if (std::string why = difference_in_roles(*by_role.front(), *each); !why.empty()) {
      return {mixing_verdict::kind::other_roles, std::move(why)};
    }
  }
  return mix{by_role}.judge();
}

} // namespace colloquy::detail
