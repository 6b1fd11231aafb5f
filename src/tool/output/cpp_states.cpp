// Names the states of a role, breadth first from its start. A name says what the role does there,
// as `BuyerSendsOrderOrLeave` does. A state's type is written as the step that first reached it,
// such as `BuyerSendsOrder::after<Order>`, so no state's number appears in the header.

#include "cpp_states.hpp"

#include <colloquy/protocol/announce.hpp>
#include <colloquy/protocol/strands.hpp>

#include <map>
#include <set>
#include <utility>

namespace colloquy::tool {
namespace {

/// How many messages or channels a name lists.
constexpr std::size_t most_words = 3;

/// Where a send leaves the role's code: past the sends that the runtime makes with it.
std::size_t settled(const detail::automaton& machine, std::size_t state) {
  while (machine.from(state).size() == 1 && machine.from(state)[0].act.implicit &&
         machine.from(state)[0].act.way == detail::direction::send) {
    state = machine.from(state)[0].target;
  }
  return state;
}

class state_namer {
public:
  state_namer(const cpp_protocol& protocol, std::size_t role, identifiers& scope)
      : protocol_{protocol}, machine_{protocol.checked.machines[role]}, scope_{scope},
        role_{pascal_case(protocol.roles[role])}, index_of_(machine_.states(), none) {
    reach(0, str("cq::endpoint<", protocol.name, ", ", protocol.roles[role], ">"));
  }

  std::vector<cpp_state> run() {
    for (std::size_t index = 0; index < states_.size(); ++index) {
      const auto moves = machine_.from(numbers_[index]);
      if (moves.empty() || moves[0].act.is_message()) {
        add_steps(index);
      } else if (moves[0].act.way == detail::direction::split) {
        add_strands(index);
      } else {
        states_[index].name = scope_.claim(strand_of_[index] + "Ends", "");
        states_[index].ends_strand = true;
      }
    }
    for (cpp_state& state : states_) {
      for (cpp_state::strand& each : state.strands) {
        each.end = end_of_strand(each.start);
      }
    }
    return std::move(states_);
  }

private:
  /// The index of the machine's state `number`. If it is new, it is written as `type`, and lies in
  /// the strand named `strand`.
  std::size_t reach(std::size_t number, std::string type, std::string strand = {}) {
    if (index_of_[number] == none) {
      index_of_[number] = states_.size();
      numbers_.push_back(number);
      strand_of_.push_back(std::move(strand));
      states_.push_back({"", std::move(type)});
    }
    return index_of_[number];
  }

  void add_steps(std::size_t index) {
    const auto visible = detail::visible_from(machine_, numbers_[index]);
    const bool sends = !visible.empty() && visible[0].act.way == detail::direction::send;
    // A receiver's code tells two senders of one label apart only if what follows differs.
    std::set<std::pair<std::size_t, std::size_t>> seen;
    std::map<std::size_t, std::size_t> steps_with_label;
    std::vector<detail::transition> distinct;
    std::string name = role_ + (visible.empty() ? "Closes" : sends ? "Sends" : "Awaits");
    for (std::size_t words = 0; const detail::transition& each : visible) {
      if (!sends && !seen.emplace(each.act.label, each.target).second) {
        continue;
      }
      distinct.push_back(each);
      const bool new_label = ++steps_with_label[each.act.label] == 1;
      if ((sends || new_label) && ++words <= most_words) {
        const cpp_message& message = carried(each.act);
        name += (words == 1 ? "" : "Or") + (message.crash ? "Crash" : pascal_case(message.name));
      }
    }
    name = scope_.claim(name, "State");

    std::vector<cpp_state::step> steps;
    for (const detail::transition& each : distinct) {
      const cpp_message& message = carried(each.act);
      const bool own = each.act.label < protocol_.labels.size();
      cpp_state::step& step = steps.emplace_back(
          cpp_state::step{protocol_.roles[each.act.peer],
                          own ? message.name : str("cq::chosen<", message.name, ">"),
                          own ? &message : nullptr, steps_with_label[each.act.label] > 1});
      const std::string route =
          step.peer_needed ? str(sends ? "cq::out<" : "cq::in<", step.peer, ", ", step.message, ">")
                           : step.message;
      step.target = reach(settled(machine_, each.target), str(name, "::after<", route, ">"),
                          strand_of_[index]);
    }
    states_[index].name = std::move(name);
    states_[index].sends = sends;
    states_[index].steps = std::move(steps);
  }

  void add_strands(std::size_t index) {
    const std::string name =
        scope_.claim((strand_of_[index].empty() ? role_ : strand_of_[index]) + "Splits", "State");
    std::vector<cpp_state::strand> strands;
    for (const detail::transition& split : machine_.from(numbers_[index])) {
      const std::string strand =
          scope_.claim(role_ + "Strand" + first_channels(split.target), "State");
      strands.push_back({strand, reach(split.target, strand, strand)});
    }
    if (const std::size_t after = detail::state_after_par(machine_, numbers_[index]);
        after != none) {
      const std::size_t joined = reach(after, name + "::joined", strand_of_[index]);
      states_[index].joined = joined;
    }
    states_[index].name = name;
    states_[index].strands = std::move(strands);
  }

  /// For example "ToServer". No two strands of a `par` share a channel, so this tells them apart,
  /// and it stays the same when the branches are reordered.
  [[nodiscard]] std::string first_channels(std::size_t number) const {
    std::vector<std::string> channels;
    for (std::vector<std::size_t> pending{number};
         !pending.empty() && channels.size() < most_words;) {
      const auto moves = machine_.from(pending.back());
      pending.pop_back();
      if (const detail::action& first = moves[0].act; first.is_message()) {
        channels.push_back((first.way == detail::direction::send ? "To" : "From") +
                           pascal_case(protocol_.roles[first.peer]));
      } else if (first.way == detail::direction::split) {
        for (std::size_t i = moves.size(); i-- > 0;) {
          pending.push_back(moves[i].target);
        }
      }
    }
    std::string all;
    for (const std::string& each : channels) {
      all.append(all.empty() ? "" : "And").append(each);
    }
    return all;
  }

  [[nodiscard]] std::size_t end_of_strand(std::size_t start) const {
    std::set<std::size_t> seen{none};
    for (std::vector<std::size_t> pending{start}; !pending.empty();) {
      const std::size_t index = pending.back();
      pending.pop_back();
      if (!seen.insert(index).second) {
        continue;
      }
      if (states_[index].ends_strand) {
        return index;
      }
      pending.push_back(states_[index].joined);
      for (const cpp_state::step& step : states_[index].steps) {
        pending.push_back(step.target);
      }
    }
    return none;
  }

  /// The message of `act`, or the one that it announces.
  [[nodiscard]] const cpp_message& carried(const detail::action& act) const {
    return *protocol_.labels[act.label % protocol_.labels.size()];
  }

  const cpp_protocol& protocol_;
  const detail::automaton& machine_;
  identifiers& scope_;
  std::string role_;
  std::vector<cpp_state> states_;
  std::vector<std::size_t> numbers_;   ///< Each state's number in the machine.
  std::vector<std::size_t> index_of_;  ///< The other way round.
  std::vector<std::string> strand_of_; ///< By index; empty outside any strand.
};

} // namespace

std::vector<cpp_state> name_states(const cpp_protocol& protocol, std::size_t role,
                                   identifiers& scope) {
  return state_namer{protocol, role, scope}.run();
}

} // namespace colloquy::tool
