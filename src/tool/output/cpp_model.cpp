#include "cpp_model.hpp"
#include "cpp_states.hpp"

#include <tool/scribble/built_in_types.hpp>

#include <algorithm>
#include <cctype>
#include <span>
#include <utility>

namespace colloquy::tool {
namespace {

bool made_of(std::string_view text, std::string_view others) {
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           others.find(c) != std::string_view::npos;
  });
}

/// Whether `text` is safe to write as a type. With only these characters and balanced brackets, it
/// cannot end the declaration that it stands in.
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

/// Puts `::` before the names in `type`, because a role, a message or a field may have the same
/// name as one of them.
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

std::string include_of(const ast::name& header) {
  const std::string_view text = header.text;
  const bool system = text.size() > 2 && text.starts_with('<') && text.ends_with('>');
  if (!made_of(system ? text.substr(1, text.size() - 2) : text, "_./+- ") ||
      text.find("//") != std::string_view::npos) {
    throw diagnostic{severity::rejected, header.where, "this is not the name of a header",
                     R"(write it as "<vector>" or "shop/order.hpp")"};
  }
  return system ? header.text : str("\"", text, "\"");
}

} // namespace

cpp_model::cpp_model(const scribble_module& home, std::vector<diagnostic>& warnings)
    : warnings_{warnings} {
  for (const ast::protocol& each : home.unit.protocols) {
    if (!each.aux && each.parameters.empty()) {
      add(home, each);
    }
  }
  for (std::size_t i = 0; i < protocols.size(); ++i) { // NOLINT(modernize-loop-convert): it grows
    for (const message_type& message : protocols[i].checked.messages) {
      if (message.crash_of == none) {
        signatures_of_label_[message.label].insert(message.signature());
      }
      for (const field& each : message.fields) {
        if (each.type.delegated != nullptr) {
          add(*each.type.home, *each.type.delegated);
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
    identifiers scope = names.inner(); // so that a state hides no message
    for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
      protocol.states.push_back(name_states(protocol, role, scope));
    }
  }
}

void cpp_model::add(const scribble_module& home, const ast::protocol& declared) {
  if (std::ranges::none_of(protocols, [&](const cpp_protocol& known) {
        return known.checked.declared == &declared;
      })) {
    protocols.push_back({verify(home, declared)});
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
  identifiers scope = names.inner();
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
      (declared->language == "cpp" || declared->language == "c++" || declared->language == "cxx")) {
    if (!is_type(declared->external.text)) {
      throw diagnostic{
          severity::rejected, declared->external.where, "this is not the name of a C++ type",
          "use only names, :: and template arguments; give any other type an alias in a header"};
    }
    if (!declared->header.text.empty()) {
      includes.insert(include_of(declared->header));
    }
    return from_the_global_scope(declared->external.text);
  }
  std::string_view known = built_in_type(declared != nullptr ? declared->external.text : type.name);
  if (known = known.empty() ? built_in_type(type.name) : known; !known.empty()) {
    return std::string{known};
  }
  constexpr std::size_t max_warnings = 50;
  if (opaque_.insert(type.name).second && opaque_.size() <= max_warnings) {
    warnings_.emplace_back(
        severity::warning, declared != nullptr ? declared->called.where : type.used_at,
        str("the type ", type.name, " has no C++ type, so it becomes std::string",
            opaque_.size() == max_warnings ? "; any more such types are not listed" : ""),
        str(R"(declare it: type <cpp> "..." from "header" as )", type.name, ";"));
  }
  return "std::string";
}

} // namespace colloquy::tool
