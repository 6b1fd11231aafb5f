#include "readers.hpp"

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/protocol/local_type.hpp>
#include <colloquy/protocol/minimise.hpp>
#include <support/user_text.hpp>
#include <tool/reading/tokens.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::tool {
namespace {

using detail::automaton;
using detail::direction;
using detail::term_kind;

constexpr std::size_t max_machine_size = 20'000;
constexpr std::size_t max_labels = 2000;

void refuse_fault(const detail::fault& problem, place where) {
  if (problem) {
    const bool outside_theory = problem.kind == detail::fault_kind::mixed_choice;
    throw diagnostic{outside_theory ? severity::undecided : severity::rejected, where,
                     str(problem.cause), str(problem.cure)};
  }
}

void check_size(std::size_t size, std::size_t limit, std::string_view what, place where) {
  if (size > limit) {
    throw diagnostic{severity::undecided, where,
                     str("there are more ", what, " than the limit of ", limit),
                     "split the system"};
  }
}

std::size_t read_peer(const token& name, machine_system& system) {
  if (!system.roles.contains(name.text)) {
    throw diagnostic{severity::rejected, name.where, str("there is no machine ", name.text),
                     "define it" + detail::did_you_mean(name.text, system.roles.views())};
  }
  return system.roles.number(name.text);
}

direction read_direction(tokens& in) {
  if (!in.at("!") && !in.at("?")) {
    in.fail("'!' or '?'");
  }
  return in.consume().text == "!" ? direction::send : direction::receive;
}

/// A sort, as in `a<int>`, is part of the label.
std::size_t read_label(tokens& in, machine_system& system) {
  std::string label{in.expect(token_kind::word, "a label").text};
  if (in.accept("<")) {
    label += str("<", in.expect(token_kind::word, "a sort").text, ">");
    in.expect(">");
  }
  const std::size_t number = system.labels.number(label);
  check_size(number + 1, max_labels, "labels", in.peek().where);
  return number;
}

/// Parses one role's local type into a `syntax`, and makes its minimal automaton.
class type_reader {
public:
  type_reader(tokens& in, machine_system& system, std::size_t role) : in_{in}, system_{system} {
    written_.self = role;
  }

  automaton read() {
    read_type(0);
    written_.roles = system_.roles.views();
    written_.labels = system_.labels.views();
    const detail::local_builder built{written_, written_.self};
    refuse_fault(built.problem, places_[built.problem ? built.problem.term : 0]);
    return detail::minimise(built.machine);
  }

private:
  std::size_t open(const detail::term& started, place where) {
    check_size(places_.size() + 1, max_machine_size, "steps in one machine", where);
    places_.push_back(where);
    return written_.open(started);
  }

  void read_type(std::size_t depth) {
    in_.check_depth(depth);
    const std::size_t sequence = open({}, in_.peek().where);
    while (in_.at("!", 1) || in_.at("?", 1)) {
      const token name = in_.expect(token_kind::word, "a machine's name");
      const std::size_t peer = read_peer(name, system_);
      const bool sends = read_direction(in_) == direction::send;
      written_.close(open({term_kind::message, sends ? written_.self : peer,
                           sends ? peer : written_.self, read_label(in_, system_)},
                          name.where));
      in_.expect(";");
    }
    const place where = in_.peek().where;
    if (in_.accept("rec")) {
      const std::size_t loop = open(
          {.kind = term_kind::rec, .name = in_.expect(token_kind::word, "a variable").text}, where);
      in_.expect(".");
      read_type(depth + 1);
      written_.close(loop);
    } else if (in_.accept("{")) {
      const std::size_t choice = open({term_kind::choice, written_.self}, where);
      do {
        read_type(depth + 1);
      } while (in_.accept(","));
      in_.expect("}");
      written_.close(choice);
    } else if (!in_.accept("end")) {
      written_.close(open(
          {.kind = term_kind::again, .name = in_.expect(token_kind::word, "a local type").text},
          where));
    }
    written_.close(sequence);
  }

  tokens& in_;
  machine_system& system_;
  detail::syntax written_;
  std::vector<place> places_;
};

void expect_directive(tokens& in, std::string_view name) {
  if (!in.at(".") || !in.at(name, 1)) {
    in.fail(str("'.", name, "'"));
  }
  in.consume();
  in.consume();
}

/// Reads one numbered machine. It keeps the states that can be reached from the marked one, which
/// becomes state 0.
automaton read_machine(tokens& in, machine_system& system) {
  expect_directive(in, "outputs");
  expect_directive(in, "state");
  in.expect("graph");
  name_table states;
  std::vector<std::vector<detail::transition>> from;
  std::vector<place> places;
  const auto read_state = [&] {
    const token name = in.expect(token_kind::word, "a state");
    const std::size_t state = states.number(name.text);
    from.resize(states.views().size());
    places.resize(from.size(), name.where);
    return state;
  };
  for (std::size_t count = 1; !in.at("."); ++count) {
    const place where = in.peek().where;
    check_size(count, max_machine_size, "steps in one machine", where);
    const std::size_t source = read_state();
    const std::size_t peer = read_peer(in.expect(token_kind::word, "a machine's number"), system);
    const detail::action act{read_direction(in), peer, read_label(in, system)};
    const std::size_t target = read_state();
    if (std::ranges::none_of(from[source], [&](const detail::transition& known) {
          return known.act == act && known.target == target;
        })) {
      from[source].push_back({act, target});
      check_size(from[source].size(), max_labels, "steps from one state", where);
    }
    places[source] = where;
  }
  expect_directive(in, "marking");
  std::vector<std::size_t> order{read_state()};
  expect_directive(in, "end");

  std::vector<std::size_t> number(from.size(), none);
  number[order[0]] = 0;
  automaton machine;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::size_t state = order[i];
    refuse_fault(detail::check_state(from[state], system.machines.size(), system.roles.views(),
                                     system.labels.views()),
                 places[state]);
    for (const detail::transition& step : from[state]) {
      if (number[step.target] == none) {
        number[step.target] = order.size();
        order.push_back(step.target);
      }
      machine.transitions.push_back({step.act, number[step.target]});
    }
    machine.end_state();
  }
  return detail::minimise(machine);
}

} // namespace

machine_system read_local_types(const source_file& file) {
  tokens in{file, language::kmc};
  if (in.at(".")) {
    throw diagnostic{severity::unreadable, in.peek().where,
                     "this looks like numbered machines, not local types", "pass --fsm"};
  }
  if (!in.at(":", 1) && std::ranges::count(in.all(), "protocol", &token::text) != 0) {
    throw diagnostic{severity::unreadable, in.peek().where,
                     "this looks like Scribble, not local types", "use colloquy check"};
  }
  machine_system system;
  // The names come first, because a machine may talk to one that is defined after it.
  for (std::size_t i = 0; i < in.all().size(); ++i) {
    if (in.at(":", i + 1)) {
      if (system.roles.contains(in.peek(i).text)) {
        throw diagnostic{severity::rejected, in.peek(i).where,
                         str(in.peek(i).text, " is defined twice"), "rename one"};
      }
      check_size(system.roles.number(in.peek(i).text) + 1, max_machines, "machines",
                 in.peek(i).where);
    }
  }
  do {
    in.expect(token_kind::word, "a machine's name");
    in.expect(":");
    system.machines.push_back(type_reader{in, system, system.machines.size()}.read());
  } while (!in.at_end());
  return system;
}

machine_system read_machines(const source_file& file) {
  tokens in{file, language::kmc};
  if (in.at(":", 1)) {
    throw diagnostic{severity::unreadable, in.peek().where,
                     "this looks like local types, not numbered machines", "leave out --fsm"};
  }
  machine_system system;
  for (std::size_t i = 0; i < in.all().size(); ++i) {
    if (in.at(".", i) && in.at("outputs", i + 1)) {
      check_size(system.roles.number(std::to_string(system.roles.views().size())) + 1, max_machines,
                 "machines", in.peek(i).where);
    }
  }
  do {
    system.machines.push_back(read_machine(in, system));
  } while (!in.at_end());
  return system;
}

} // namespace colloquy::tool
