#pragma once

#include "library.hpp"
#include "name_scope.hpp"

#include <colloquy/protocol/syntax.hpp>
#include <tool/reading/name_table.hpp>

#include <string>
#include <vector>

namespace colloquy::tool {

/// A protocol with each `do` expanded, in the form that the library checks.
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
