#include "skeleton.hpp"

#include <algorithm>
#include <map>

namespace colloquy::tool {
namespace {

bool is_crash(const cpp_state::step& step) { return step.own != nullptr && step.own->crash; }

/// For each state, the step that leads soonest to the end of the role or of its strand if nobody
/// else crashes; the first, if none does.
std::vector<std::size_t> ways_to_the_end(const std::vector<cpp_state>& states) {
  std::vector<std::size_t> way(states.size(), 0);
  std::vector<std::size_t> distance(states.size(), none);
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t i = states.size(); i-- > 0;) {
      distance[i] = states[i].closes() || states[i].ends_strand ? 0 : distance[i];
      if (const std::size_t joined = states[i].joined;
          joined != none && distance[joined] != none && distance[joined] + 1 < distance[i]) {
        distance[i] = distance[joined] + 1;
        changed = true;
      }
      for (std::size_t s = 0; s < states[i].steps.size(); ++s) {
        const cpp_state::step& step = states[i].steps[s];
        if (const std::size_t beyond = distance[step.target];
            (!is_crash(step) || states[i].steps.size() == 1) && beyond != none &&
            beyond + 1 < distance[i]) {
          distance[i] = beyond + 1;
          way[i] = s;
          changed = true;
        }
      }
    }
  }
  return way;
}

std::string send_call(const cpp_state::step& step) {
  return step.peer_needed ? str("send_to<", step.peer, ", ", step.message, ">()")
                          : str("send<", step.message, ">()");
}

/// What tells the functions of `protocol` from those of the others in the header.
std::string protocol_prefix(const cpp_model& model, const cpp_protocol& protocol) {
  return model.protocols.size() > 1 ? snake_case(protocol.name) + "_" : "";
}

/// Writes one role's skeleton: a variant of its states, an overload that makes one step from each,
/// and the loops that call those.
class role_stub {
public:
  role_stub(cpp_model& model, const cpp_protocol& protocol, std::size_t role)
      : states_{protocol.states[role]}, space_{protocol.states_namespace + "::"},
        function_{model.names.claim(
            protocol_prefix(model, protocol) + snake_case(protocol.roles[role]), "play")},
        any_{model.names.claim(pascal_case(function_) + "State", "")},
        step_{model.names.claim(function_ + "_step", "")} {
    model.chosen_names.insert({function_, any_});
    for (const cpp_state& state : states_) {
      for (const cpp_state::strand& each : state.strands) {
        strand_functions_[&each] =
            model.names.claim(protocol_prefix(model, protocol) + snake_case(each.name), "");
      }
    }
    // The local names must hide no type.
    identifiers scope = model.names.inner();
    s_ = scope.claim("s", "");
    next_ = scope.claim("next", "");
    strands_ = scope.claim("strands", "");
    ends_ = scope.claim("ends", "");
  }

  [[nodiscard]] std::string write() const {
    std::string out = str("\nusing ", any_, " = std::variant<");
    for (const cpp_state& state : states_) {
      out += str(&state == states_.data() ? "\n    " : ",\n    ", space_, state.name);
    }
    out += ">;\n";
    std::string strands;
    for (const cpp_state& state : states_) {
      for (const cpp_state::strand& each : state.strands) {
        out += str("\n", strand_head(each), ";\n");
        strands += str("\n", strand_head(each), " {\n", steps_until(each.end, ""), "}\n");
      }
    }
    const std::vector<std::size_t> ways = ways_to_the_end(states_);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      out += str("\ninline cq::task<", any_, "> ", step_, "(", space_, states_[i].name, " ", s_,
                 ") {\n", body(states_[i], ways[i]), "}\n");
    }

    const auto last = std::ranges::find_if(states_, &cpp_state::closes);
    const std::size_t end =
        last != states_.end() ? static_cast<std::size_t>(last - states_.begin()) : none;
    return out + strands +
           str("\ninline cq::role<> ", function_, "(", space_, states_[0].name, " ", s_, ") {\n",
               steps_until(end, ".close()"), "}\n");
  }

private:
  /// The body of a role or a strand. In the state `end`, it returns the endpoint, or awaits
  /// `last_step` on it.
  [[nodiscard]] std::string steps_until(std::size_t end, std::string_view last_step) const {
    const std::string start = str("  ", any_, " ", next_, "{std::move(", s_, ")};\n");
    const std::string round = str("    ", next_, " = co_await std::visit([](auto& at) { return ",
                                  step_, "(std::move(at)); }, ", next_, ");\n  }\n");
    if (end == none) {
      return start + "  for (;;) {\n" + round;
    }
    const std::string last = space_ + states_[end].name;
    return str(start, "  while (!std::holds_alternative<", last, ">(", next_, ")) {\n", round,
               "  co_return ", last_step.empty() ? "" : "co_await ", "std::get<", last,
               ">(std::move(", next_, "))", last_step, ";\n");
  }

  [[nodiscard]] std::string strand_head(const cpp_state::strand& strand) const {
    return str("inline cq::task<", strand.end == none ? "" : space_ + states_[strand.end].name,
               "> ", strand_functions_.at(&strand), "(", space_, strand.name, " ", s_, ")");
  }

  [[nodiscard]] std::string split(const cpp_state& state) const {
    std::string calls;
    std::string ends;
    for (std::size_t i = 0; i < state.strands.size(); ++i) {
      const std::string_view lead = i == 0 ? "\n      " : ",\n      ";
      calls += str(lead, strand_functions_.at(&state.strands[i]), "(std::get<", i, ">(std::move(",
                   strands_, ")))");
      ends += str(lead, "std::get<", i, ">(std::move(", ends_, "))");
    }
    const std::string start = str("  auto ", strands_, " = std::move(", s_, ").split();\n");
    if (state.joined == none) {
      return str(start, "  (void)co_await cq::all(", calls,
                 ");\n  throw std::logic_error{\"an endless strand has ended\"};\n");
    }
    return str(start, "  auto ", ends_, " = co_await cq::all(", calls, ");\n  co_return cq::join(",
               ends, ");\n");
  }

  [[nodiscard]] std::string body(const cpp_state& state, std::size_t way) const {
    const std::string own = str("std::move(", s_, ")");
    if (!state.strands.empty()) {
      return split(state);
    }
    if (state.steps.empty()) {
      return str("  co_return ", own, ";\n");
    }
    if (!state.sends) {
      std::string out =
          str("  // TODO: use the message",
              std::ranges::any_of(state.steps, is_crash) ? ", or make up for the crash" : "",
              ".\n  co_return co_await ", own, ".offer(");
      for (const cpp_state::step& step : state.steps) {
        out += str(&step == state.steps.data() ? "" : ",", "\n      [](const ", step.message, "&, ",
                   space_, states_[step.target].name, " ", next_, ") { return ", any_,
                   "{std::move(", next_, ")}; }");
      }
      return out + ");\n";
    }
    std::string out = "  // TODO: fill in the message";
    for (const cpp_state::step& step : state.steps) {
      out += &step == &state.steps[way] ? "" : ", or " + send_call(step);
    }
    const cpp_state::step& chosen = state.steps[way];
    if (std::ranges::any_of(chosen.own->fields, &cpp_field::endpoint)) {
      return out + str(".\n  throw std::logic_error{\"", chosen.message,
                       " needs an endpoint to delegate\"};\n  co_return ", own, ";\n");
    }
    return out + str(".\n  co_return co_await ", own, ".", send_call(chosen), ";\n");
  }

  const std::vector<cpp_state>& states_;
  // Names in the generated code.
  std::string space_;                     ///< The namespace of the states, with its `::`.
  std::string function_;                  ///< The role's function.
  std::string any_;                       ///< The variant.
  std::string step_;                      ///< The overloads.
  std::string s_, next_, strands_, ends_; ///< Local variables.
  std::map<const cpp_state::strand*, std::string> strand_functions_;
};

} // namespace

std::string write_stubs(cpp_model& model) {
  std::string out = "\n// GCC 12 warns wrongly of a lambda in a header's coroutine.\n"
                    "#pragma GCC diagnostic push\n#if !defined(__clang__)\n"
                    "#pragma GCC diagnostic ignored \"-Wsubobject-linkage\"\n#endif\n";
  for (const cpp_protocol& protocol : model.protocols) {
    for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
      out += role_stub{model, protocol, role}.write();
    }
  }
  return out + "\n#pragma GCC diagnostic pop\n";
}

} // namespace colloquy::tool
