#pragma once

#include "cpp_model.hpp"

#include <vector>

namespace colloquy::tool {

/// The states of one role, with names from `scope`. The first is the start, and each is written in
/// terms of an earlier one.
std::vector<cpp_state> name_states(const cpp_protocol& protocol, std::size_t role,
                                   identifiers& scope);

} // namespace colloquy::tool
