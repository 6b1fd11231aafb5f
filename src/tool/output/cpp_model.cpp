#include "cpp_model.hpp"

#include <colloquy/protocol/announce.hpp>

#include <algorithm>
#include <array>
#include <cctype>
#include <utility>

namespace colloquy::tool {
namespace {

/// The types that need no declaration, in lower case and without a package.
std::string_view known_type(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 12> known{
      {{"int", "int"},
       {"integer", "int"},
       {"long", "std::int64_t"},
       {"short", "std::int16_t"},
       {"byte", "std::uint8_t"},
       {"char", "char"},
       {"bool", "bool"},
       {"boolean", "bool"},
       {"float", "float"},
       {"double", "double"},
       {"string", "std::string"},
       {"str", "std::string"}}};
  const std::string simple = snake_case(name.substr(name.rfind('.') + 1));
  const auto* const found =
      std::ranges::find_if(known, [&](const auto& each) { return each.first == simple; });
  return found != known.end() ? found->second : "";
}

bool made_of(std::string_view text, std::string_view others) {
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           others.find(c) != std::string_view::npos;
  });
}

/// With these characters and balanced brackets, the text cannot end the declaration that it stands
/// in.
bool is_type(std::string_view text) {
  int depth = 0;
  for (const char c : text) {
    depth += c == '<' ? 1 : c == '>' ? -1 : 0;
    if (depth < 0 || (depth == 0 && c == ',')) {
      return false;
    }
  }
  return depth == 0 && made_of(text, "_:<>, ");
}

/// A role, a message or a field may have the same name as a part of `type`.
std::string from_the_global_scope(std::string_view type) {
  std::string qualified;
  while (!type.empty()) {
    const std::string_view word =
        type.substr(0, std::max<std::size_t>(type.find_first_of(":<>, "), 1));
    const std::size_t last = qualified.find_last_not_of(' ');
    const bool leads = last == std::string::npos || qualified[last] != ':';
    qualified.append(leads && usable_identifier(word) ? "::" : "").append(word);
    type.remove_prefix(word.size());
  }
  return qualified;
}

std::string include_of(const ast::name& origin) {
  const std::string_view text = origin.text;
  const bool system = text.size() > 2 && text.starts_with('<') && text.ends_with('>');
  if (!made_of(system ? text.substr(1, text.size() - 2) : text, "_./+- ") ||
      text.find("//") != std::string_view::npos) {
    throw diagnostic{severity::rejected, origin.where, "this is not the name of a header",
                     R"(write it as "<vector>" or "shop/order.hpp")"};
  }
  return system ? origin.text : str("\"", text, "\"");
}

/// Where a send leaves the role's code: past the sends that the runtime makes with it.
std::size_t settled(const detail::automaton& machine, std::size_t state) {
  while (machine.from(state).size() == 1 && machine.from(state)[0].act.implicit &&
         machine.from(state)[0].act.way == detail::direction::send) {
    state = machine.from(state)[0].target;
  }
  return state;
}

} // namespace

cpp_model::cpp_model(const scribble_module& home, bool announce, std::vector<diagnostic>& warnings)
    : warnings_{warnings} {
  for (const ast::protocol& each : home.unit.protocols) {
    if (!each.aux && each.parameters.empty()) {
      add(home, each, announce);
    }
  }
  for (std::size_t i = 0; i < protocols.size(); ++i) { // NOLINT(modernize-loop-convert): it grows
    for (const message_type& message : protocols[i].checked.messages) {
      if (message.crash_of == none) {
        signatures_of_label_[message.label].insert(message.signature());
      }
      for (const field& each : message.fields) {
        if (each.type.delegated != nullptr) {
          add(*each.type.home, *each.type.delegated, announce);
        }
      }
    }
  }
  // Roles are named first, because configuration files use their names.
  for (cpp_protocol& protocol : protocols) {
    for (const std::string_view role : protocol.checked.written.roles) {
      const auto [entry, added] = role_names_.try_emplace(std::string{role});
      if (added) {
        roles.push_back(entry->second = names.claim(role, "Role"));
      }
      protocol.roles.push_back(entry->second);
      chosen_names.insert(entry->second);
    }
  }
  for (cpp_protocol& protocol : protocols) {
    const std::string& written = protocol.checked.declared->called.text;
    protocol.name =
        names.claim(role_names_.contains(written) ? written + "Protocol" : written, "Protocol");
    chosen_names.insert(protocol.name);
  }
  for (cpp_protocol& protocol : protocols) {
    for (const message_type& message : protocol.checked.messages) {
      protocol.labels.push_back(
          message.crash_of == none ? &message_for(message)
                                   : &crashes_.emplace_back(cpp_message{
                                         str("cq::crashed<", protocol.roles[message.crash_of], ">"),
                                         "crash",
                                         {},
                                         true}));
    }
  }
  for (cpp_protocol& protocol : protocols) {
    protocol.states_namespace = names.claim(snake_case(protocol.name) + "_states", "");
    identifiers scope = names; // so that a state hides no message
    for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
      protocol.states.push_back(states_of(protocol, role, scope));
    }
  }
}

void cpp_model::add(const scribble_module& home, const ast::protocol& declared, bool announce) {
  if (std::ranges::none_of(protocols, [&](const cpp_protocol& known) {
        return known.checked.declared == &declared;
      })) {
    protocols.push_back({verify(home, declared, announce)});
  }
}

const cpp_message& cpp_model::message_for(const message_type& type) {
  const cpp_message*& known = by_signature_[type.signature()];
  if (known != nullptr) {
    return *known;
  }
  std::string wanted = type.label;
  for (const field& each : signatures_of_label_[type.label].size() > 1 ? std::span{type.fields}
                                                                       : std::span<const field>{}) {
    wanted += (wanted.empty() ? "Message_" : "_") + each.type.name;
  }
  cpp_message& made =
      messages.emplace_back(cpp_message{names.claim(wanted, "Message"), type.signature(), {}});
  identifiers scope = names;
  for (const field& each : type.fields) {
    const std::string unnamed =
        type.fields.size() == 1 ? "value" : str("value", made.fields.size() + 1);
    made.fields.push_back({cpp_type(each.type),
                           scope.claim(each.name.empty() ? unnamed : each.name, "value"),
                           each.type.delegated != nullptr, each.name});
    if (!each.name.empty()) {
      chosen_names.insert(made.fields.back().name);
    }
  }
  chosen_names.insert(made.name);
  known = &made;
  return made;
}

std::string cpp_model::cpp_type(const data_type& type) {
  if (type.delegated != nullptr) {
    const auto delegated = std::ranges::find_if(protocols, [&](const cpp_protocol& each) {
      return each.checked.declared == type.delegated;
    });
    return str("cq::endpoint<", delegated->name, ", ", role_names_.at(type.role), ">");
  }
  const ast::declaration* const declared = type.declared;
  if (declared != nullptr &&
      (declared->schema == "cpp" || declared->schema == "c++" || declared->schema == "cxx")) {
    if (!is_type(declared->external.text)) {
      throw diagnostic{
          severity::rejected, declared->external.where, "this is not the name of a C++ type",
          "use only names, :: and template arguments; give any other type an alias in a header"};
    }
    if (!declared->origin.text.empty()) {
      includes.insert(include_of(declared->origin));
    }
    return from_the_global_scope(declared->external.text);
  }
  std::string_view known = known_type(declared != nullptr ? declared->external.text : type.name);
  if (known = known.empty() ? known_type(type.name) : known; !known.empty()) {
    return std::string{known};
  }
  if (opaque_.insert(type.name).second) {
    warnings_.emplace_back(
        severity::warning, declared != nullptr ? declared->called.where : type.used_at,
        str("the type ", type.name, " has no C++ type, so it becomes std::string"),
        str(R"(declare it: type <cpp> "..." from "header" as )", type.name, ";"));
  }
  return "std::string";
}

std::vector<cpp_state> cpp_model::states_of(const cpp_protocol& protocol, std::size_t role,
                                            identifiers& scope) {
  const detail::automaton& machine = protocol.checked.machines[role];
  std::vector<std::size_t> numbers{0};
  std::vector<std::size_t> index_of(machine.states(), none);
  index_of[0] = 0;
  std::vector<cpp_state> states{
      {"", str("cq::endpoint<", protocol.name, ", ", protocol.roles[role], ">")}};
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const auto visible = detail::visible_from(machine, numbers[i]);
    const bool sends = !visible.empty() && visible[0].act.way == detail::direction::send;
    std::string name = pascal_case(protocol.roles[role]) + (visible.empty() ? "Closes"
                                                            : sends         ? "Sends"
                                                                            : "Awaits");
    std::vector<cpp_state::step> steps;
    for (const detail::transition& each : visible) {
      const std::size_t label = each.act.label;
      const bool shared = std::ranges::count(visible, label, [](const detail::transition& t) {
                            return t.act.label;
                          }) > 1;
      const cpp_message* const carried = protocol.labels[label % protocol.labels.size()];
      const bool own = label < protocol.labels.size();
      const std::string message = own ? carried->name : str("cq::chosen<", carried->name, ">");
      if (!sends && std::ranges::count(steps, message, &cpp_state::step::message) > 0) {
        continue;
      }
      const std::string word = carried->crash ? "Crash" : pascal_case(carried->name);
      name += steps.size() < 3 ? (steps.empty() ? "" : "Or") + word : "";
      steps.push_back({protocol.roles[each.act.peer], message, own ? carried : nullptr,
                       sends && shared, settled(machine, each.target)});
    }
    states[i].name = scope.claim(name, "State");
    for (cpp_state::step& step : steps) {
      if (index_of[step.target] == none) {
        index_of[step.target] = numbers.size();
        numbers.push_back(step.target);
        states.push_back(
            {"", str(states[i].name, "::after<",
                     step.peer_needed ? str("cq::out<", step.peer, ", ", step.message, ">")
                                      : step.message,
                     ">")});
      }
      step.target = index_of[step.target];
    }
    states[i].sends = sends;
    states[i].steps = std::move(steps);
  }
  return states;
}

} // namespace colloquy::tool
