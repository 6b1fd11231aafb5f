#pragma once

#include "socket_context.hpp"

#include <memory>
#include <string>

namespace colloquy::detail {

/// Listens at each address of one host name.
std::unique_ptr<tcp::listener> listen_on_ip(const socket_context& context,
                                            const std::string& address, tcp::reception arrivals);

} // namespace colloquy::detail
