#pragma once

#include "connection.hpp"

#include <cstddef>

namespace colloquy::detail {

/// Resolves the name of `target` afresh, and later connects it or makes it fail. `attempt` decides
/// which of several addresses comes first, so that one that never answers cannot hide the others.
void dial(node_core& core, connection& target, std::size_t attempt);

} // namespace colloquy::detail
