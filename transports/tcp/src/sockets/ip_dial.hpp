#pragma once

#include "socket_site.hpp"

#include <cstddef>
#include <memory>
#include <string>

namespace colloquy::detail {

/// A stream that resolves `address` afresh when it is opened. `next_first`, which outlives it,
/// says which of several addresses comes first. That stays with one that answers, and otherwise
/// moves on, so that one that never answers cannot hide the others.
std::unique_ptr<tcp::byte_stream> dial_ip(const socket_site& site, std::string address,
                                          std::size_t& next_first);

} // namespace colloquy::detail
