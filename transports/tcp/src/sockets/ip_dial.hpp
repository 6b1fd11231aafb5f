#pragma once

#include "socket_site.hpp"

#include <memory>
#include <string>

namespace colloquy::detail {

/// A stream that connects to `address`, which has no host name, when it is opened.
std::unique_ptr<tcp::byte_stream> dial_ip(const socket_site& site, std::string address);

} // namespace colloquy::detail
