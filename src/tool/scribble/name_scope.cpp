#include "name_scope.hpp"
#include "built_in_types.hpp"

#include <support/user_text.hpp>

#include <algorithm>

namespace colloquy::tool {

std::string message_type::signature() const {
  if (is_sig) {
    return fields[0].type.name;
  }
  std::string written = label + "(";
  for (const field& each : fields) {
    written.append(&each == fields.data() ? "" : ", ").append(each.type.name);
  }
  return written + ")";
}

bool name_scope::is_crash(const ast::message& written) const {
  if (!home->unit.has_crashes || written.label.text != "crash") {
    return false;
  }
  if (written.payloads && !written.payloads->empty()) {
    reject(written.label.where, "a crash is not sent, so it has no payload",
           "remove the payload, or give the message another label");
  }
  return true;
}

std::size_t name_scope::role(const ast::name& name) const {
  const auto found = roles.find(name.text);
  if (found == roles.end()) {
    reject(name.where, str(name.text, " is not a role of ", called->called.text),
           "declare it in the protocol's header" +
               detail::did_you_mean(name.text, names_in(roles)));
  }
  return found->second;
}

std::vector<std::size_t> name_scope::distinct_roles(const std::vector<ast::name>& names) const {
  std::vector<std::size_t> found;
  for (const ast::name& each : names) {
    if (std::ranges::count(found, role(each)) != 0) {
      reject(each.where, str(each.text, " is listed twice"), "list each role once");
    }
    found.push_back(role(each));
  }
  return found;
}

std::string name_scope::qualifier(const scribble_module& owner) const {
  if (&owner == outermost) {
    return {};
  }
  return (owner.unit.called ? owner.unit.called->text : owner.imported_as) + ".";
}

void name_scope::require_built_in(const ast::name& name, const scribble_module& owner,
                                  const std::string& simple, bool is_sig) const {
  const std::string_view built_in = is_sig || simple != name.text ? "" : built_in_type(simple);
  if (built_in.empty()) {
    reject(name.where, str("the ", is_sig ? "message " : "type ", name.text, " is not declared"),
           str(is_sig ? "write " + simple + "(), or declare it with sig" : "declare it with type",
               " <cpp> \"...\" from \"...\" as ", simple,
               detail::did_you_mean(simple, names_in(owner.declarations))));
  }
  if (outermost->options.classic) {
    throw not_classic(name.where, str("the type ", simple, " in a module where it is not declared"),
                      str("write type <cpp> \"", built_in, R"(" from "" as )", simple, ";"));
  }
}

argument name_scope::look_up(const ast::name& name, bool is_sig) const {
  const std::string_view kind = is_sig ? "message" : "type";
  const auto require = [&](bool found_sig) {
    if (found_sig != is_sig) {
      reject(name.where, str(name.text, " is not a ", kind),
             is_sig ? str("write a label with it as the payload: Label(", name.text, ")")
                    : "name a type");
    }
  };
  if (const auto bound = arguments.find(name.text); bound != arguments.end()) {
    require(std::holds_alternative<message_type>(bound->second));
    return bound->second;
  }
  const auto [owner, simple] = home->split(name);
  data_type type{.name = simple, .used_at = name.where};
  if (const auto found = owner->declarations.find(simple); found != owner->declarations.end()) {
    require(found->second->is_sig);
    type = {qualifier(*owner) + simple, found->second};
  } else if (owner->unit.called && !(is_sig && home->unit.has_crashes)) {
    require_built_in(name, *owner, simple, is_sig);
  }
  if (!is_sig) {
    return type;
  }
  return type.declared != nullptr ? message_type{simple, {{"", type}}, true}
                                  : message_type{simple, {}};
}

data_type name_scope::resolve_type(const ast::name& name) const {
  return std::get<data_type>(look_up(name, false));
}

data_type name_scope::resolve_delegation(const ast::payload& written) const {
  const auto [owner, delegated] = home->protocol(written.type);
  if (std::ranges::count(delegated->roles, written.role->text, &ast::name::text) == 0) {
    reject(written.role->where, str(written.role->text, " is not a role of ", written.type.text),
           "name one of its roles");
  }
  return {str(qualifier(*owner), delegated->called.text, "@", written.role->text), nullptr, owner,
          delegated, written.role->text};
}

message_type name_scope::resolve(const ast::message& written) const {
  if (!written.payloads) {
    return std::get<message_type>(look_up(written.label, true));
  }
  constexpr std::size_t max_payloads = 64;
  if (written.payloads->size() > max_payloads) {
    throw diagnostic{severity::undecided, written.label.where,
                     str("there are more payloads than the limit of ", max_payloads)};
  }
  message_type message{written.label.text, {}};
  for (const ast::payload& each : *written.payloads) {
    message.fields.push_back(
        {each.field, each.role ? resolve_delegation(each) : resolve_type(each.type)});
  }
  return message;
}

} // namespace colloquy::tool
