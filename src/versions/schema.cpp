#include "schema.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <span>
#include <tuple>
#include <utility>

namespace colloquy::detail {
namespace {

/// By their numbers in a step.
constexpr std::array ways{direction::receive, direction::send, direction::split, direction::join};

action action_of(std::span<const std::uint32_t> step) {
  action made{ways[step[1] % ways.size()], step[2], step[3]};
  if (!made.is_message()) {
    made.strands = static_cast<std::uint16_t>(std::exchange(made.peer, none));
  }
  return made;
}

/// Whether a state that splits starts each strand in order, and one that joins does no more.
bool has_whole_split_or_join(std::span<const transition> steps) {
  for (std::size_t index = 0; index < steps.size(); ++index) {
    const action& act = steps[index].act;
    if (act.way == direction::split ? act.label != index || act.strands != steps.size()
                                    : act.way == direction::join && index > 0) {
      return false;
    }
  }
  return true;
}

/// Decodes one role's steps, and checks every number in them.
automaton machine_of(const schema& described, std::size_t role,
                     const std::vector<std::size_t>& marks) {
  constexpr std::size_t width = schema::numbers_in_a_step;
  const std::span<const std::uint32_t> numbers = described.steps[role];
  const std::size_t count = numbers.size() / width;
  automaton machine;
  std::size_t last_state = 0;
  std::set<std::pair<std::size_t, std::size_t>> in_this_state;
  bool valid = numbers.size() % width == 0;
  for (std::size_t index = 0; valid && index < count; ++index) {
    const std::span<const std::uint32_t> step = numbers.subspan(index * width, width);
    transition made{action_of(step), step[4]};
    valid =
        step[0] >= machine.states() && step[0] <= count && made.target <= count &&
        step[1] < ways.size() &&
        (made.act.is_message() ? made.act.peer < described.roles.size() && made.act.peer != role &&
                                     made.act.label < 2 * described.labels.size()
                               : step[2] <= count && step[3] < step[2]);
    made.act.crash =
        valid && made.act.way == direction::receive && made.act.label == marks[made.act.peer];
    while (valid && machine.states() < step[0]) {
      machine.end_state();
      in_this_state.clear();
    }
    valid = valid &&
            (in_this_state.empty() || machine.transitions.back().act.way == made.act.way) &&
            in_this_state.emplace(made.act.peer, made.act.label).second;
    machine.transitions.push_back(made);
    last_state = std::max({last_state, made.target, std::size_t{step[0]}});
  }
  if (!valid) {
    throw bad_schema{"the steps of a role are not valid"};
  }
  while (machine.states() <= last_state) {
    machine.end_state();
  }
  for (std::size_t state = 0; state < machine.states(); ++state) {
    if (!has_whole_split_or_join(machine.from(state))) {
      throw bad_schema{"a split or a join of a role is not whole"};
    }
  }
  return machine;
}

/// Finds a schema's labels by name, or by name and shape. Several may share a name: types in
/// different namespaces, and instances of one template.
class label_index {
public:
  explicit label_index(const schema& of) {
    for (std::size_t index = 0; index < of.labels.size(); ++index) {
      by_name_[of.labels[index].name].push_back(index);
      by_shape_[{of.labels[index].name, without_names(of.labels[index].shape)}].push_back(index);
    }
  }

  [[nodiscard]] std::span<const std::size_t> named(const schema::label& like) const {
    const auto found = by_name_.find(like.name);
    return found != by_name_.end() ? found->second : std::span<const std::size_t>{};
  }
  [[nodiscard]] std::span<const std::size_t> shaped(const schema::label& like) const {
    const auto found = by_shape_.find({like.name, without_names(like.shape)});
    return found != by_shape_.end() ? found->second : std::span<const std::size_t>{};
  }

private:
  std::map<std::string, std::vector<std::size_t>> by_name_;
  std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> by_shape_;
};

} // namespace

std::vector<std::size_t> marks_in(const schema& described) {
  std::map<std::string_view, std::size_t> by_name;
  for (std::size_t label = 0; label < described.labels.size(); ++label) {
    by_name.emplace(described.labels[label].name, label);
  }
  std::vector<std::size_t> marks;
  marks.reserve(described.roles.size());
  for (const std::string& role : described.roles) {
    const auto found = by_name.find(crash_label(role));
    marks.push_back(found != by_name.end() ? found->second : none);
  }
  return marks;
}

std::vector<std::uint32_t> canonical_steps(const automaton& machine) {
  std::vector<std::uint32_t> numbers;
  std::vector<std::size_t> number(machine.states(), none);
  std::vector<std::size_t> order{0};
  number[0] = 0;
  for (std::size_t state = 0; state < order.size(); ++state) {
    std::vector<transition> steps{machine.from(order[state]).begin(),
                                  machine.from(order[state]).end()};
    std::ranges::sort(steps, {}, [](const transition& each) {
      return std::tuple{each.act.way, each.act.peer, each.act.label};
    });
    for (const transition& step : steps) {
      if (number[step.target] == none) {
        number[step.target] = order.size();
        order.push_back(step.target);
      }
      const auto way =
          static_cast<std::size_t>(std::ranges::find(ways, step.act.way) - ways.begin());
      const std::size_t with = step.act.is_message() ? step.act.peer : step.act.strands;
      for (const std::size_t each : {state, way, with, step.act.label, number[step.target]}) {
        numbers.push_back(static_cast<std::uint32_t>(each));
      }
    }
  }
  return numbers;
}

std::vector<automaton> machines_of(const schema& described) {
  std::size_t numbers = 0;
  for (const std::vector<std::uint32_t>& each : described.steps) {
    numbers += each.size();
  }
  if (described.labels.size() > schema::most_labels ||
      numbers > schema::most_steps * schema::numbers_in_a_step) {
    throw bad_schema{"it has more than " + std::to_string(schema::most_labels) + " labels or " +
                     std::to_string(schema::most_steps) + " steps"};
  }
  if (described.steps.size() != described.roles.size() || described.bound == 0) {
    throw bad_schema{"it does not have steps for each role, and a bound"};
  }
  const std::vector<std::size_t> marks = marks_in(described);
  std::vector<automaton> machines;
  machines.reserve(described.roles.size());
  for (std::size_t role = 0; role < described.roles.size(); ++role) {
    machines.push_back(machine_of(described, role, marks));
  }
  return machines;
}

std::vector<std::size_t> partners_of(const schema& described, std::size_t role) {
  std::set<std::size_t> found;
  for (std::size_t actor = 0; actor < described.steps.size(); ++actor) {
    const std::vector<std::uint32_t>& numbers = described.steps[actor];
    for (std::size_t at = 2; at < numbers.size(); at += schema::numbers_in_a_step) {
      if (numbers[at - 1] <= 1 && (actor == role || numbers[at] == role)) {
        found.insert(actor == role ? numbers[at] : actor);
      }
    }
  }
  return {found.begin(), found.end()};
}

translation translate(const schema& sender, const schema& receiver) {
  const std::size_t count = sender.labels.size();
  const bool numbered_alike =
      sender.fingerprint == receiver.fingerprint && count == receiver.labels.size();
  const label_index sent{sender};
  const label_index expected{receiver};
  translation made{std::vector<translation::entry>(2 * count)};
  for (std::size_t index = 0; index < count; ++index) {
    const schema::label& own = sender.labels[index];
    translation::entry& entry = made.by_sent_label[index];
    if (numbered_alike) {
      entry.label = index;
    } else if (sent.named(own).size() == 1 && expected.named(own).size() == 1) {
      entry.label = expected.named(own).front();
    } else if (sent.shaped(own).size() == 1 && expected.shaped(own).size() == 1) {
      entry.label = expected.shaped(own).front();
    } else if (!expected.named(own).empty()) {
      entry.payload.obstacle =
          "several labels have that name, and its shape does not say which the receiver's is";
    }
    if (entry.label != none) {
      entry.checked = own.checked;
      entry.payload = match_payloads(own.shape, receiver.labels[entry.label].shape);
      made.by_sent_label[count + index].label = receiver.labels.size() + entry.label;
    }
  }
  return made;
}

} // namespace colloquy::detail
