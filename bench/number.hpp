#pragma once

#include <cstddef>
#include <cstdint>

namespace bench {

using number = std::int64_t;

/// Of the string that goes to and fro: too long to be kept inside the object.
inline constexpr std::size_t echo_length = 64;

} // namespace bench
