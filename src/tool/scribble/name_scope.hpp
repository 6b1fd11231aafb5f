#pragma once

// What the names in the body of a Scribble protocol stand for.

#include "library.hpp"

#include <cstddef>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace colloquy::tool {

/// A payload's type with its name resolved.
struct data_type {
  std::string name; ///< Unique among the types of one library.
  const ast::declaration* declared = nullptr;
  const scribble_module* home = nullptr; ///< These three are for a delegation.
  const ast::protocol* delegated = nullptr;
  std::string role{};
  place used_at{}; ///< For a type that is not declared.
};

struct field {
  std::string name; ///< May be empty.
  data_type type;
};

struct message_type {
  std::string label; ///< May be empty.
  std::vector<field> fields;
  bool is_sig = false;         ///< Then its one field is of the declared type.
  std::size_t crash_of = none; ///< If it is no message, but the crash of that role.

  /// For example "Add(int, int)". Messages are the same if this is.
  [[nodiscard]] std::string signature() const;
};

/// What is passed for a generic parameter.
using argument = std::variant<data_type, message_type>;

/// The names that one call of a protocol sees. A type or a message is looked up among the generic
/// arguments, then among the module's declarations, and then among the built-in types. In a file
/// without a `module` header it needs no declaration. The functions throw `diagnostic`.
struct name_scope {
  const scribble_module* outermost; ///< The module of the protocol that is being lowered.
  const scribble_module* home;      ///< The module of `called`.
  const ast::protocol* called;
  std::map<std::string, std::size_t> roles{}; ///< Their numbers in the outermost protocol.
  std::map<std::string, argument> arguments{};

  [[nodiscard]] bool is_crash(const ast::message& written) const;
  [[nodiscard]] std::size_t role(const ast::name& name) const;
  [[nodiscard]] std::vector<std::size_t> distinct_roles(const std::vector<ast::name>& names) const;
  [[nodiscard]] data_type resolve_type(const ast::name& name) const;
  [[nodiscard]] message_type resolve(const ast::message& written) const;

private:
  /// The prefix that tells the names of `owner` from the same ones in another file.
  [[nodiscard]] std::string qualifier(const scribble_module& owner) const;
  /// For a name that `owner`, which has a `module` header, does not declare.
  void require_built_in(const ast::name& name, const scribble_module& owner,
                        const std::string& simple, bool is_sig) const;
  /// A generic parameter or a declaration, of the kind that `is_sig` says.
  [[nodiscard]] argument look_up(const ast::name& name, bool is_sig) const;
  [[nodiscard]] data_type resolve_delegation(const ast::payload& written) const;
};

} // namespace colloquy::tool
