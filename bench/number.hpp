#pragma once

#include <cstdint>

namespace bench {

using number = std::int64_t;

} // namespace bench
