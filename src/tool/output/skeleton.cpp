#include "skeleton.hpp"

#include <algorithm>

namespace colloquy::tool {
namespace {

bool is_crash(const cpp_state::step& step) { return step.own != nullptr && step.own->crash; }

/// For each state, the step that leads soonest to the end if nobody else crashes; the first, if
/// none does.
std::vector<std::size_t> ways_to_the_end(const std::vector<cpp_state>& states) {
  std::vector<std::size_t> way(states.size(), 0);
  std::vector<std::size_t> distance(states.size(), none);
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t i = states.size(); i-- > 0;) {
      distance[i] = states[i].steps.empty() ? 0 : distance[i];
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

class role_stub {
public:
  role_stub(cpp_model& model, const cpp_protocol& protocol, std::size_t role)
      : states_{protocol.states[role]}, space_{protocol.states_namespace + "::"},
        function_{
            model.names.claim(snake_case((model.protocols.size() > 1 ? protocol.name + "_" : "") +
                                         protocol.roles[role]),
                              "play")},
        any_{model.names.claim(pascal_case(function_) + "State", "")},
        step_{model.names.claim(function_ + "_step", "")} {
    model.chosen_names.insert({function_, any_});
    // The local names must hide no type.
    identifiers scope = model.names.inner();
    s_ = scope.claim("s", "");
    next_ = scope.claim("next", "");
  }

  [[nodiscard]] std::string write() const {
    std::string out = str("\nusing ", any_, " = std::variant<");
    for (const cpp_state& state : states_) {
      out += str(&state == states_.data() ? "\n    " : ",\n    ", space_, state.name);
    }
    out += ">;\n";
    const std::vector<std::size_t> ways = ways_to_the_end(states_);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      out += str("\ninline cq::task<", any_, "> ", step_, "(", space_, states_[i].name, " ", s_,
                 ") {\n", body(states_[i], ways[i]), "}\n");
    }

    const auto end =
        std::ranges::find_if(states_, [](const cpp_state& state) { return state.steps.empty(); });
    const std::string last = end != states_.end() ? space_ + end->name : "";
    out += str("\ninline cq::role<> ", function_, "(", space_, states_[0].name, " ", s_, ") {\n  ",
               any_, " ", next_, "{std::move(", s_, ")};\n",
               last.empty() ? "  for (;;) {\n"
                            : str("  while (!std::holds_alternative<", last, ">(", next_, ")) {\n"),
               "    ", next_, " = co_await std::visit([](auto& at) { return ", step_,
               "(std::move(at)); }, ", next_, ");\n  }\n");
    return out +
           (last.empty() ? ""
                         : str("  co_return co_await std::get<", last, ">(std::move(", next_,
                               ")).close();\n")) +
           "}\n";
  }

private:
  [[nodiscard]] std::string body(const cpp_state& state, std::size_t way) const {
    const std::string own = str("std::move(", s_, ")");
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
    const cpp_state::step& taken = state.steps[way];
    if (std::ranges::any_of(taken.own->fields, &cpp_field::endpoint)) {
      return out + str(".\n  throw std::logic_error{\"", taken.message,
                       " needs an endpoint to delegate\"};\n  co_return ", own, ";\n");
    }
    return out + str(".\n  co_return co_await ", own, ".", send_call(taken), ";\n");
  }

  const std::vector<cpp_state>& states_;
  std::string space_, function_, any_, step_, s_, next_;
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
