#pragma once

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/crashes.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/flow.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Why k-MC cannot judge the state of `role` whose transitions are `steps`, if it cannot.
constexpr fault check_state(plain_span<transition> steps, std::size_t role,
                            plain_span<std::string_view> roles,
                            plain_span<std::string_view> labels) {
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const action& act = steps[i].act;
    if (act.peer == role) {
      return {fault_kind::self_message, none,
              say(roles[role], " would ", describe(act, roles, labels), ", which is itself"),
              say("a message goes from one role to another")};
    }
    if (act.way != steps[0].act.way) {
      return {fault_kind::mixed_choice, none,
              say(roles[role], " has a mixed choice: it may ",
                  describe(steps[0].act, roles, labels), " or ", describe(act, roles, labels)),
              say("start all the branches with a send, or all with a receive")};
    }
    for (std::size_t j = 0; j < i; ++j) {
      if (steps[j].act == act) {
        return {fault_kind::mixed_choice, none,
                say(roles[role], " has two branches that ", describe(act, roles, labels)),
                say("start each branch with its own label")};
      }
    }
  }
  return {};
}

/// Turns a hand-written local type into an automaton. In its syntax, `role` is one end of each
/// message. Each state is a term that control can reach, found breadth first; its transitions are
/// the messages that can come first from that term.
class local_builder {
public:
  constexpr local_builder(const syntax& source, std::size_t role)
      : source_{source}, flow_{source}, problem{flow_.problem()} {
    if (problem) {
      return;
    }
    plain_vector<std::size_t> terms{flow_.enter(0)};
    plain_vector<std::size_t> state_of(source.terms.size() + 1, none);
    state_of[terms[0]] = 0;
    for (std::size_t state = 0; state < terms.size() && !problem; ++state) {
      for (const std::size_t index : first_messages(terms[state])) {
        const term& message = source.terms[index];
        const std::size_t next = flow_.after(index);
        if (state_of[next] == none) {
          state_of[next] = terms.size();
          terms.push_back(next);
        }
        const bool sends = message.role == role;
        machine.transitions.push_back(
            {{sends ? direction::send : direction::receive, sends ? message.peer : message.role,
              message.label, false, message.crash},
             state_of[next]});
      }
      machine.end_state();
      if (!problem) {
        problem = check_state(machine.from(state), role, source.roles, source.labels);
        problem.term = terms[state];
      }
      if (!problem && !source.marks.empty()) {
        problem = check_crashes(source, machine.from(state), role);
        problem.term = terms[state];
      }
    }
  }

private:
  [[nodiscard]] constexpr plain_vector<std::size_t> first_messages(std::size_t start) const {
    plain_vector<std::size_t> messages;
    plain_vector<std::size_t> pending{start};
    for (std::size_t i = 0; i < pending.size(); ++i) {
      const std::size_t index = pending[i];
      if (index == source_.terms.size()) {
        break;
      }
      if (source_.terms[index].kind == term_kind::message) {
        messages.push_back(index);
      } else {
        for (std::size_t branch = index + 1; branch < source_.terms[index].end;
             branch = source_.terms[branch].end) {
          intern(pending, flow_.enter(branch));
        }
      }
    }
    return messages;
  }

  const syntax& source_;
  flow flow_;

public:
  fault problem;
  automaton machine;
};

} // namespace colloquy::detail
