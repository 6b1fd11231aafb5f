#include "verify.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace colloquy::tool {
namespace {

/// The cure in Scribble's terms. The library's own cures for a crash speak of C++.
std::string cure_for(const lowered& protocol, const detail::fault& problem) {
  const detail::term* const at = problem.term < protocol.written.terms.size()
                                     ? &protocol.written.terms[problem.term]
                                     : nullptr;
  if (at != nullptr && at->kind == detail::term_kind::message) {
    const std::string_view sender = protocol.written.roles[at->role];
    if (problem.kind == detail::fault_kind::unhandled_crash) {
      if (std::ranges::any_of(protocol.messages, [](const message_type& each) {
            return each.label == "crash" && each.crash_of == none;
          })) {
        return "crash is an ordinary label in an imported file; to write crash branches there, "
               "start it with (*# ErrorHandlingCrashBranch #*)";
      }
      std::string receivers{protocol.written.roles[at->peer]};
      for (const detail::term& copy : std::span{protocol.written.terms}.subspan(problem.term + 1)) {
        if (!copy.implicit) {
          break;
        }
        receivers += str(", ", protocol.written.roles[copy.peer]);
      }
      return str("put it in a choice at ", sender, " that has a branch { crash from ", sender,
                 " to ", receivers, "; ... }, or declare reliable role ", sender);
    }
    if (problem.kind == detail::fault_kind::bad_crash &&
        protocol.written.mark_of(at->role) == none) {
      return str("remove the branch, or do not declare ", sender, " reliable");
    }
  }
  std::string cure = str(problem.cure);
  if (problem.announcing_helps) {
    cure += cure.empty() ? "pass --announce" : ", or pass --announce";
  }
  return cure;
}

place place_of(const lowered& protocol, const detail::fault& problem) {
  return protocol.places[problem.term < protocol.places.size() ? problem.term : 0];
}

/// The two runs that a role cannot tell apart, if that is the problem.
std::string runs_of(const lowered& protocol, const detail::fault& problem) {
  if (problem.other_term == none) {
    return {};
  }
  return str("in the branch at line ", protocol.places[problem.other_term].line(), ", ",
             problem.there, "; in this one, ", problem.here);
}

[[noreturn]] void refuse(const lowered& protocol, const detail::fault& problem) {
  throw diagnostic{problem.kind == detail::fault_kind::too_large ? severity::undecided
                                                                 : severity::rejected,
                   place_of(protocol, problem), str(problem.cause), cure_for(protocol, problem),
                   runs_of(protocol, problem)};
}

/// In Scribble the label alone tells messages apart, so its payload cannot vary within one state.
void refuse_payload_clashes(const verified& protocol) {
  for (std::size_t role = 0; role < protocol.machines.size(); ++role) {
    const detail::automaton& machine = protocol.machines[role];
    for (std::size_t state = 0; state < machine.states(); ++state) {
      std::map<std::pair<std::size_t, std::string_view>, std::size_t> seen;
      for (const detail::transition& step : machine.from(state)) {
        const std::size_t label = step.act.label;
        if (!step.act.is_message() || label >= protocol.messages.size()) {
          continue;
        }
        const std::size_t other =
            seen.try_emplace({step.act.peer, protocol.messages[label].label}, label).first->second;
        if (other != label) {
          const auto term = std::ranges::find(protocol.written.terms, label, &detail::term::label);
          throw diagnostic{
              severity::rejected,
              protocol.places[static_cast<std::size_t>(term - protocol.written.terms.begin())],
              str(protocol.written.roles[role], " cannot tell ", protocol.written.labels[label],
                  " from ", protocol.written.labels[other], ": only their payloads differ"),
              "give them different labels"};
        }
      }
    }
  }
}

/// Refuses `protocol`, which has `problem` by the classic rules, if the full rules accept it.
void refuse_if_only_classic(verified& protocol, const detail::fault& problem) {
  detail::compiled full = detail::check(protocol.written, detail::rules::full);
  if (!full.problem) {
    protocol.machines = std::move(full.machines);
    refuse_payload_clashes(protocol);
    throw not_classic(place_of(protocol, problem),
                      str("this protocol: by its rules, ", problem.cause),
                      cure_for(protocol, problem), runs_of(protocol, problem));
  }
}

void add_warnings(verified& protocol) {
  const detail::graph_builder builder{protocol.written};
  for (std::size_t role = 0; role < protocol.machines.size(); ++role) {
    const ast::name& name = protocol.declared->roles[role];
    if (protocol.machines[role].transitions.empty()) {
      protocol.warnings.emplace_back(severity::warning, name.where,
                                     str(name.text, " is never used"), "remove it");
    } else if (const auto nodes = waiting_choices(builder.built(), role); !nodes.empty()) {
      const detail::graph::node& choice = builder.built().nodes[nodes[0]];
      protocol.warnings.emplace_back(
          severity::warning, protocol.places[choice.term],
          str(name.text, " goes on only if ", protocol.written.roles[choice.sender],
              " chooses fairly: a loop through this choice leaves it waiting"),
          str("make sure that the loop ends, or allow for it in ", name.text, "'s timeouts"));
    }
  }
}

} // namespace

verified verify(const scribble_module& home, const ast::protocol& declared) {
  verified protocol{lower(home, declared), {}, {}};
  detail::compiled result = detail::compile(
      protocol.written, home.options.classic ? detail::rules::classic : detail::rules::full);
  if (result.problem) {
    if (home.options.classic) {
      refuse_if_only_classic(protocol, result.problem);
    }
    refuse(protocol, result.problem);
  }
  protocol.machines = std::move(result.machines);
  refuse_payload_clashes(protocol);
  add_warnings(protocol);
  return protocol;
}

std::vector<diagnostic> check_module(const scribble_module& home) {
  if (home.unit.protocols.empty() && !home.unit.called) {
    return {{severity::warning, {&home.file, 0}, "this file has no protocol"}};
  }
  std::vector<diagnostic> found;
  const auto add = [&](const diagnostic& one) {
    // A protocol's mistake is found again in each that calls it.
    if (std::ranges::none_of(found, [&](const diagnostic& known) {
          return std::string_view{known.what()} == one.what();
        })) {
      found.push_back(one);
    }
  };
  constexpr std::size_t max_findings = 50;
  std::size_t terms = 0;
  for (const ast::protocol& each : home.unit.protocols) {
    try {
      if (each.aux) {
        const lowered part = lower(home, each);
        terms += part.places.size();
        if (const detail::flow control{part.written};
            control.problem().kind == detail::fault_kind::unreachable) {
          refuse(part, control.problem());
        }
      } else {
        const verified accepted = verify(home, each);
        terms += accepted.places.size();
        std::ranges::for_each(accepted.warnings, add);
      }
    } catch (const diagnostic& wrong) {
      add(wrong);
      if (wrong.level == severity::undecided || found.size() >= max_findings) {
        break;
      }
    }
    if (terms > 10 * max_terms) {
      add({severity::undecided, each.called.where,
           str("the protocols of this file have more than ", 10 * max_terms, " steps in all"),
           "split it"});
      break;
    }
  }
  return found;
}

} // namespace colloquy::tool
