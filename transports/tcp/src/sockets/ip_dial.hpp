#pragma once

#include "socket_site.hpp"

#include <cstddef>
#include <memory>
#include <string>

namespace colloquy::detail {

/// A stream that resolves `address` afresh when it is opened. `next`, which outlives it, counts
/// through the name's addresses, so that one that is no good cannot hide the others.
std::unique_ptr<tcp::byte_stream> dial_ip(const socket_site& site, std::string address,
                                          std::size_t& next);

} // namespace colloquy::detail
