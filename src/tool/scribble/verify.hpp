#pragma once

// Checks a Scribble protocol. It is lowered and given to the same `compile` as a protocol in C++.
// What is added here are places and cures in Scribble's terms, the rule that a label alone tells
// messages apart, and the warnings.

#include "lower.hpp"

#include <colloquy/protocol/compile.hpp>

#include <vector>

namespace colloquy::tool {

/// An accepted protocol.
struct verified : lowered {
  detail::plain_vector<detail::automaton> machines; ///< By role.
  std::vector<diagnostic> warnings;
};

/// Throws `diagnostic`.
verified verify(const scribble_module& home, const ast::protocol& declared);

/// Checks each protocol of the module: an `aux` one only for what does not depend on its caller.
/// Returns the errors and the warnings.
std::vector<diagnostic> check_module(const scribble_module& home);

} // namespace colloquy::tool
