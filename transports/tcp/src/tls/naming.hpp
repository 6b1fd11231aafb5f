#pragma once

// Which certificates may play which roles.

#include "tls.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace colloquy::detail {

/// Why a peer that has `shown` these names may not play `role`; empty if it may.
std::string objection_to_names(const tcp::config& settings, std::string_view role,
                               const std::optional<certificate_names>& shown);

/// What to send as the server's name to the node at an `address` of the configuration: its host if
/// that is a name, or else the first DNS name that a role there may bear. It may be empty.
std::string server_name_for(const tcp::config& settings, const std::string& address);

} // namespace colloquy::detail
