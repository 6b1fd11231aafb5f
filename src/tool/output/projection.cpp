// Writes one role's automaton in each of the formats of `colloquy project`.

#include "output.hpp"

#include <colloquy/protocol/strands.hpp>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <map>

namespace colloquy::tool {
namespace {

/// A role's automaton, with the names that it is written with.
struct projected_role {
  const verified& protocol;
  std::size_t role;
  const detail::automaton& machine = protocol.machines[role];

  [[nodiscard]] std::string name() const {
    return str(protocol.declared->called.text, "_", protocol.written.roles[role]);
  }
  [[nodiscard]] std::string_view peer(const detail::action& act) const {
    return protocol.written.roles[act.peer];
  }
  [[nodiscard]] std::string label(const detail::action& act) const {
    return str(detail::label_name(protocol.written.labels, act.label));
  }
  [[nodiscard]] static std::string_view sign(const detail::action& act) {
    return act.way == detail::direction::send ? "!" : "?";
  }
  [[nodiscard]] static std::string_view verb(const detail::action& act) {
    constexpr std::array verbs{"send", "receive", "split", "join"};
    return verbs.at(static_cast<std::size_t>(act.way));
  }

  template <class Visit> void each_transition(Visit visit) const {
    for (std::size_t state = 0; state < machine.states(); ++state) {
      for (const detail::transition& step : machine.from(state)) {
        visit(state, step.act, step.target);
      }
    }
  }
};

std::string projection_json(const projected_role& view) {
  nlohmann::ordered_json transitions = nlohmann::ordered_json::array();
  view.each_transition([&](std::size_t state, const detail::action& act, std::size_t target) {
    if (!act.is_message()) {
      transitions.push_back({{"from", state},
                             {"action", projected_role::verb(act)},
                             {"strand", act.label},
                             {"to", target}});
      return;
    }
    transitions.push_back({{"from", state},
                           {"action", projected_role::verb(act)},
                           {"peer", view.peer(act)},
                           {"message", view.label(act)},
                           {"to", target}});
  });
  const nlohmann::ordered_json whole{{"protocol", view.protocol.declared->called.text},
                                     {"role", view.protocol.written.roles[view.role]},
                                     {"states", view.machine.states()},
                                     {"transitions", transitions}};
  return whole.dump(2) + "\n";
}

std::string projection_dot(const projected_role& view) {
  std::string out = str("digraph \"", view.name(),
                        "\" {\n  node [shape=circle];\n  start [shape=point];\n  start -> 0;\n");
  for (std::size_t state = 0; state < view.machine.states(); ++state) {
    out += view.machine.from(state).empty() ? str("  ", state, " [shape=doublecircle];\n") : "";
  }
  view.each_transition([&](std::size_t state, const detail::action& act, std::size_t target) {
    out +=
        str("  ", state, " -> ", target, " [label=\"",
            act.is_message() ? str(view.peer(act), projected_role::sign(act), view.label(act), "\"")
                             : str(projected_role::verb(act), " ", act.label, "\", style=dashed"),
            "];\n");
  });
  return out + "}\n";
}

/// Each label as one word, the same for each role and different for each message.
class label_words {
public:
  explicit label_words(const verified& protocol) : messages_{protocol.messages} {
    for (const message_type& each : messages_) {
      ++uses_[each.label];
    }
  }

  [[nodiscard]] std::string of(std::size_t label) const {
    const std::size_t count = messages_.size();
    const std::string& written = messages_[label % count].label;
    if (messages_[label % count].crash_of != none) {
      return written;
    }
    const bool alone = label < count && !written.empty() &&
                       written.find('_') == std::string::npos && uses_.at(written) == 1;
    return alone ? written : str(label < count ? "" : "chosen_", written, "_", label);
  }

private:
  const std::vector<message_type>& messages_;
  std::map<std::string_view, std::size_t> uses_;
};

std::string projection_fsm(const projected_role& view) {
  const label_words words{view.protocol};
  std::string out = str("-- ", view.protocol.written.roles[view.role], " is machine ", view.role,
                        "\n.outputs\n.state graph\n");
  view.each_transition([&](std::size_t state, const detail::action& act, std::size_t target) {
    if (!act.is_message()) {
      throw diagnostic{
          severity::undecided, view.protocol.declared->called.where,
          str(view.protocol.written.roles[view.role],
              " acts in several branches of a par at once, which the fsm format cannot express"),
          "use --format scribble, dot or json"};
    }
    out += str("q", state, " ", act.peer, " ", projected_role::sign(act), " ", words.of(act.label),
               " q", target, "\n");
  });
  return out + ".marking q0\n.end\n";
}

/// Writes an automaton as a local protocol, depth first. A state that is reached again on the same
/// path becomes a `rec` and a `continue`. Scribble has no way to join two branches, so a state that
/// both reach is written twice.
class local_writer {
public:
  explicit local_writer(const projected_role& view)
      : view_{view}, open_at_(view.machine.states(), none) {}

  std::string write() {
    write_from(0, 0);
    std::string out = str("local protocol ", view_.name(), "(");
    for (std::size_t role = 0; role < view_.protocol.written.roles.size(); ++role) {
      out += str(role == 0 ? "" : ", ", role == view_.role ? "self " : "role ",
                 view_.protocol.written.roles[role]);
    }
    out += ") {\n";
    std::size_t depth = 1;
    for (const std::string& line : lines_) {
      if (!line.empty()) {
        depth -= line.starts_with('}') ? 1U : 0U;
        out += std::string(2 * std::min(depth, max_nesting), ' ') + line + "\n";
        depth += line.ends_with('{') ? 1U : 0U;
      }
    }
    return out + "}\n";
  }

private:
  /// Whether the role or its strand has nothing more to do. `none` follows an endless `par`.
  [[nodiscard]] bool ends(std::size_t state) const {
    return state == none || view_.machine.from(state).empty() ||
           view_.machine.from(state)[0].act.way == detail::direction::join;
  }

  void write_from(std::size_t state, std::size_t depth) {
    if (lines_.size() > 10 * max_terms || depth > max_nesting) {
      throw diagnostic{severity::undecided, view_.protocol.declared->called.where,
                       "this role is too large to write as Scribble", "use another --format"};
    }
    std::vector<std::size_t> opened;
    while (!ends(state)) {
      if (open_at_[state] != none) {
        lines_[open_at_[state]] = str("rec S", state, " {");
        lines_.push_back(str("continue S", state, ";"));
        break;
      }
      open_at_[opened.emplace_back(state)] = lines_.size();
      lines_.emplace_back(); // for `rec`, if anything comes back here
      const std::span<const detail::transition> steps = view_.machine.from(state);
      if (steps[0].act.way == detail::direction::split) {
        write_par(steps, depth);
        state = detail::state_after_par(view_.machine, state);
        continue;
      }
      if (steps.size() > 1) {
        write_choice(steps, depth);
        break;
      }
      write_message(steps[0].act);
      state = steps[0].target;
    }
    for (const std::size_t each : opened) {
      if (!lines_[std::exchange(open_at_[each], none)].empty()) {
        lines_.emplace_back("}");
      }
    }
  }

  void write_par(std::span<const detail::transition> splits, std::size_t depth) {
    for (const detail::transition& split : splits) {
      lines_.emplace_back(&split == splits.data() ? "par {" : "} and {");
      write_from(split.target, depth + 1);
    }
    lines_.emplace_back("}");
  }

  /// A role that hears from one of several senders does not know who chose.
  [[nodiscard]] std::string choice_head(std::span<const detail::transition> steps) const {
    const detail::action& first = steps[0].act;
    if (first.way == detail::direction::send) {
      return str("choice at ", view_.protocol.written.roles[view_.role], " {");
    }
    const bool one_sender = std::ranges::all_of(
        steps, [&](const detail::transition& step) { return step.act.peer == first.peer; });
    return one_sender ? str("choice at ", view_.peer(first), " {") : "choice {";
  }

  void write_choice(std::span<const detail::transition> steps, std::size_t depth) {
    for (const detail::transition& step : steps) {
      lines_.push_back(&step == steps.data() ? choice_head(steps) : "} or {");
      write_message(step.act);
      write_from(step.target, depth + 1);
    }
    lines_.emplace_back("}");
  }

  void write_message(const detail::action& act) {
    lines_.push_back(str(view_.label(act), act.way == detail::direction::send ? " to " : " from ",
                         view_.peer(act), ";"));
  }

  const projected_role& view_;
  std::vector<std::size_t> open_at_; ///< By state on the present path, the line for its `rec`.
  std::vector<std::string> lines_;
};

} // namespace

std::string write_projection(const verified& protocol, std::size_t role, std::string_view format) {
  const projected_role view{protocol, role};
  if (format == "json") {
    return projection_json(view);
  }
  if (format == "dot") {
    return projection_dot(view);
  }
  return format == "fsm" ? projection_fsm(view) : local_writer{view}.write();
}

} // namespace colloquy::tool
