#pragma once

// Sockets that are files. The configuration has checked that a path fits.

#include "socket_context.hpp"

#include <memory>
#include <string>

namespace colloquy::detail {

/// Throws `std::system_error`.
std::unique_ptr<tcp::byte_stream> dial_unix(const socket_context& context, const std::string& path,
                                            tcp::peer_info& who);

/// Notes the user and the process at the far end.
void identify_on_unix(const descriptor& connected, tcp::peer_info& who) noexcept;

/// Makes the file of `address`, in place of a socket that nobody has open, and removes it at the
/// end.
std::unique_ptr<tcp::listener> listen_on_unix(const socket_context& context,
                                              const std::string& address, const std::string& path,
                                              tcp::reception arrivals);

} // namespace colloquy::detail
