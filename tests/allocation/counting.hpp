#pragma once

#include <cstddef>

/// How often the calling thread has allocated.
std::size_t allocations_here();
