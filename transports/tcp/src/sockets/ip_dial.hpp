#pragma once

#include "socket_site.hpp"

#include <cstddef>
#include <memory>
#include <string>

namespace colloquy::detail {

/// A stream that resolves `address` afresh when it is opened. `attempt` decides which of several
/// addresses comes first, so that one that never answers cannot hide the others.
std::unique_ptr<tcp::byte_stream> dial_ip(const socket_site& site, std::string address,
                                          std::size_t attempt);

} // namespace colloquy::detail
