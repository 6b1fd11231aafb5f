#include "cpp_states.hpp"

#include <colloquy/protocol/announce.hpp>

#include <map>
#include <set>
#include <utility>

namespace colloquy::tool {
namespace {

/// How many of a state's messages its name lists.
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
      add_steps(index);
    }
    return std::move(states_);
  }

private:
  /// The index of the machine's state `number`, which is written as `type` if it is new.
  std::size_t reach(std::size_t number, std::string type) {
    if (index_of_[number] == none) {
      index_of_[number] = states_.size();
      numbers_.push_back(number);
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
      step.target = reach(settled(machine_, each.target), str(name, "::after<", route, ">"));
    }
    states_[index].name = std::move(name);
    states_[index].sends = sends;
    states_[index].steps = std::move(steps);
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
  std::vector<std::size_t> numbers_;  ///< Each state's number in the machine.
  std::vector<std::size_t> index_of_; ///< The other way round.
};

} // namespace

std::vector<cpp_state> name_states(const cpp_protocol& protocol, std::size_t role,
                                   identifiers& scope) {
  return state_namer{protocol, role, scope}.run();
}

} // namespace colloquy::tool
