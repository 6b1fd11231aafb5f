// Writes the C++ header of a `cpp_model`: the roles, the protocols, the messages, the aliases of
// the states, and perhaps the skeleton.

#include "cpp_model.hpp"
#include "joined.hpp"
#include "output.hpp"
#include "skeleton.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <set>

namespace colloquy::tool {
namespace {

/// Writes the terms of a protocol as `cq::msg`, `cq::choice` and so on. `depth` is the indentation.
class step_writer {
public:
  explicit step_writer(const cpp_protocol& protocol)
      : protocol_{protocol}, terms_{protocol.checked.written.terms} {}

  /// The steps that the children of `parent` come to, with plain sequences dissolved.
  [[nodiscard]] std::vector<std::string> steps_in(std::size_t parent, std::size_t depth) const {
    std::vector<std::string> steps;
    for (std::size_t child = parent + 1; child < terms_[parent].end; child = terms_[child].end) {
      if (terms_[child].kind == detail::term_kind::seq) {
        std::ranges::move(steps_in(child, depth), std::back_inserter(steps));
      } else if (!terms_[child].implicit) {
        steps.push_back(step(child, depth));
      }
    }
    return steps;
  }

  /// `head` is followed by the `items`, one on a line.
  static std::string block(std::string head, const std::vector<std::string>& items,
                           std::size_t depth) {
    for (const std::string& item : items) {
      head.append(head.ends_with('<') ? "\n" : ",\n").append(2 * (depth + 1), ' ').append(item);
    }
    return head + ">";
  }

  [[nodiscard]] std::string step(std::size_t index, std::size_t depth) const {
    const detail::term& at = terms_[index];
    if (at.kind == detail::term_kind::message) {
      std::string receivers = protocol_.roles[at.peer];
      std::size_t last = index;
      while (last + 1 < terms_.size() && terms_[last + 1].implicit) {
        receivers += ", " + protocol_.roles[terms_[++last].peer];
      }
      return str(at.crash ? "cq::crash<" : "cq::msg<", protocol_.roles[at.role], ", ",
                 last > index ? str("cq::roles<", receivers, ">") : receivers,
                 at.crash ? "" : ", " + protocol_.labels[at.label]->name, ">");
    }
    if (at.kind == detail::term_kind::again) {
      return str("cq::again<\"", at.name, "\">");
    }
    if (at.kind == detail::term_kind::rec) {
      return block(str("cq::rec<\"", at.name, "\""), steps_in(index, depth + 1), depth);
    }
    if (at.kind == detail::term_kind::seq) {
      return block("cq::seq<", steps_in(index, depth + 1), depth);
    }
    std::vector<std::string> branches;
    for (std::size_t child = index + 1; child < at.end; child = terms_[child].end) {
      const bool one_message =
          terms_[child].kind == detail::term_kind::seq && terms_[child].end == child + 2;
      branches.push_back(step(one_message ? child + 1 : child, depth + 1));
    }
    if (at.kind == detail::term_kind::par) {
      return block("cq::par<", branches, depth);
    }
    return block(str(at.kind == detail::term_kind::announced ? "cq::announced<" : "cq::choice<",
                     protocol_.roles[at.role]),
                 branches, depth);
  }

private:
  const cpp_protocol& protocol_;
  const detail::plain_vector<detail::term>& terms_;
};

std::string write_protocol(const cpp_protocol& protocol) {
  const step_writer writer{protocol};
  const bool loops = protocol.checked.written.terms[0].kind == detail::term_kind::rec;
  std::vector<std::string> roles = protocol.roles;
  for (std::size_t role = 0; role < roles.size(); ++role) {
    if (protocol.checked.written.mark_of(role) != none) {
      roles[role] = str("cq::may_crash<", roles[role], ">");
    }
  }
  const std::string head = str("cq::protocol<cq::roles<", joined(roles, std::identity{}), ">");
  return str(
      "\nstruct ", protocol.name, " : ",
      step_writer::block(head, loops ? std::vector{writer.step(0, 1)} : writer.steps_in(0, 1), 0),
      " {};\n");
}

/// The names of the fields, so that nodes whose versions have them in another order refuse each
/// other.
std::string write_field_names(const cpp_message& message) {
  std::string names;
  for (const cpp_field& each : message.fields) {
    names += (&each == &message.fields.front() ? "" : ",") + each.written;
  }
  return names.find_first_not_of(',') == std::string::npos
             ? ""
             : str("  static constexpr const char* colloquy_field_names = \"", names, "\";\n");
}

// The constructor keeps the struct from being an aggregate, whose temporaries GCC 12 corrupts
// inside co_await.
std::string write_message(const cpp_message& message) {
  std::string out = str("\n/// ", message.signature, "\nstruct ", message.name, " {");
  if (message.fields.empty()) {
    return out + "};\n";
  }
  out += "\n";
  for (const cpp_field& each : message.fields) {
    out +=
        str("  ", each.type, " ", each.name,
            each.type.find("::") != std::string::npos && !each.type.starts_with("std::") ? ";\n"
                                                                                         : "{};\n");
  }
  const auto parameter = [](const cpp_field& each) {
    return each.name + (each.name.ends_with('_') ? "in_" : "_in");
  };
  out += std::ranges::any_of(message.fields, &cpp_field::endpoint)
             ? "\n"
             : str("\n  ", message.name, "() = default;\n");
  return out + str("  ", message.fields.size() == 1 ? "explicit " : "", message.name, "(",
                   joined(message.fields,
                          [&](const cpp_field& each) { return each.type + " " + parameter(each); }),
                   ")\n      : ",
                   joined(message.fields,
                          [&](const cpp_field& each) {
                            return str(each.name, "(std::move(", parameter(each), "))");
                          }),
                   " {}\n  auto colloquy_fields() const { return std::tie(",
                   joined(message.fields, [](const cpp_field& each) { return each.name; }),
                   "); }\n", write_field_names(message), "};\n");
}

std::string write_states(const cpp_protocol& protocol) {
  std::string out = str("\nnamespace ", protocol.states_namespace, " {\n");
  for (const std::vector<cpp_state>& states : protocol.states) {
    for (const cpp_state& state : states) {
      out += str("using ", state.name, " = ", state.type, ";\n");
      for (std::size_t i = 0; i < state.strands.size(); ++i) {
        out += str("using ", state.strands[i].name, " = ", state.name, "::strand<", i, ">;\n");
      }
    }
  }
  return out + str("} // namespace ", protocol.states_namespace, "\n");
}

std::string write_declarations(const cpp_model& model) {
  std::string out;
  for (const std::string& role : model.roles) {
    out += str("struct ", role, ";\n");
  }
  // The protocols come before the messages, which may contain their endpoints.
  out += "\n";
  for (const cpp_message& message : model.messages) {
    out += str("struct ", message.name, ";\n");
  }
  for (const cpp_protocol& protocol : model.protocols) {
    out += write_protocol(protocol);
  }
  // A constructor's parameter may have the name of another field, or of one of the user's globals.
  out += "\n#pragma GCC diagnostic push\n#pragma GCC diagnostic ignored \"-Wshadow\"\n";
  for (const cpp_message& message : model.messages) {
    out += write_message(message);
  }
  out += "\n#pragma GCC diagnostic pop\n";
  for (const cpp_protocol& protocol : model.protocols) {
    out += write_states(protocol);
  }
  return out;
}

/// Throws `diagnostic` if one of them cannot name a namespace.
std::set<std::string> parts_of_namespace(std::string_view name) {
  std::set<std::string> parts;
  for (std::size_t end = 0; end != std::string_view::npos;
       name.remove_prefix(std::min(end + 2, name.size()))) {
    end = name.find("::");
    if (!usable_identifier(name.substr(0, end))) {
      throw diagnostic{severity::unreadable,
                       {},
                       str("'", name.substr(0, end), "' cannot be the name of a namespace"),
                       "give --namespace a name such as shop::orders"};
    }
    parts.emplace(name.substr(0, end));
  }
  return parts;
}

/// Wraps `code` so that macros named like one of `names` are undefined inside it. Renaming such
/// names instead would break the programs in which they are not macros, and change the fingerprint.
std::string shielded_from_macros(std::set<std::string> names, const std::string& code) {
  names.erase("defined"); // It cannot be a macro, and #undef refuses it.
  std::string before =
      "\n// Macros of these names, such as X11 and Qt have, are set aside until the end.\n";
  std::string after = "\n";
  for (const std::string& name : names) {
    before += str("#pragma push_macro(\"", name, "\")\n#undef ", name, "\n");
    after += str("#pragma pop_macro(\"", name, "\")\n");
  }
  return before + code + after;
}

} // namespace

std::string write_header(const scribble_module& home, const header_options& options,
                         std::vector<diagnostic>& warnings) {
  const std::string name_space =
      options.name_space.empty() ? namespace_for(home.path.stem().string()) : options.name_space;
  std::set<std::string> shielded = parts_of_namespace(name_space);
  cpp_model model{home, warnings};
  if (options.skeleton) {
    model.includes.insert({"<stdexcept>", "<variant>"});
  }

  std::string out = options.skeleton ? "// Roles to start from.\n"
                                     : str(generated_mark, " from Scribble. Do not edit.\n");
  out += "#pragma once\n\n#include <colloquy/colloquy.hpp>\n\n";
  for (const std::string& header : model.includes) {
    out += str("#include ", header, "\n");
  }
  const std::string code = str(
      "\nnamespace ", name_space, " {\n\nnamespace cq = ::colloquy;\n\n", write_declarations(model),
      options.skeleton ? write_stubs(model) : "", "\n} // namespace ", name_space, "\n");
  shielded.merge(model.chosen_names);
  return out + shielded_from_macros(std::move(shielded), code);
}

} // namespace colloquy::tool
