#pragma once

#include "cpp_model.hpp"

#include <string>

namespace colloquy::tool {

/// Roles that compile and run: a function for each state, and for each role and strand a loop that
/// calls them.
std::string write_stubs(cpp_model& model);

} // namespace colloquy::tool
