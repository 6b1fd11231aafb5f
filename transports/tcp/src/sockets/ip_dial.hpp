#pragma once

#include "socket_context.hpp"

#include <memory>
#include <string>

namespace colloquy::detail {

/// A stream that connects to `address`, which has no host name, when it is opened.
std::unique_ptr<tcp::byte_stream> dial_ip(const socket_context& context, std::string address);

} // namespace colloquy::detail
