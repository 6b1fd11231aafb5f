#pragma once

#include "library.hpp"

#include <colloquy/protocol/syntax.hpp>
#include <tool/reading/name_table.hpp>

#include <string>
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

/// A protocol with each `do` expanded, as the shared algorithms take it.
struct lowered {
  const scribble_module* home = nullptr;
  const ast::protocol* declared = nullptr;
  detail::syntax written;
  std::vector<place> places;          ///< By term.
  std::vector<message_type> messages; ///< By label.
  name_table labels;
  name_table loops;
};

inline constexpr std::size_t max_terms = 20'000;
inline constexpr std::size_t max_roles = 256;

/// Resolves the names, and refuses unreachable code and recursion that is not in tail position.
/// Throws `diagnostic`.
lowered lower(const scribble_module& home, const ast::protocol& declared);

} // namespace colloquy::tool
