#pragma once

// Where the configuration puts a role.

#include <colloquy/remote/manifest.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/routing.hpp>

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

/// `name` as it stands in an environment variable.
std::string variable_name(std::string_view name);

/// The parts of a setting that are separated by commas, without the spaces around them.
std::vector<std::string> items_in(std::string_view list);
/// The same for addresses. Each has a colon, so a comma that no colon follows is part of a path.
std::vector<std::string> addresses_in(std::string_view list);

/// The entry of a role, or null. One that only the environment names is found in any letter case.
const tcp::role_config* find_role(const tcp::config& all, std::string_view name);

/// Where the node of `role` is dialled; empty if the configuration does not say.
std::string dial_address(const tcp::config& all, std::string_view role);

/// The same, unless the code has said otherwise.
std::string dial_address(const tcp::config& all, const address_overrides& own,
                         std::string_view role);

/// Where the node of `role` listens; empty if the configuration does not say.
std::string listen_address(const tcp::config& all, std::string_view role);

/// The error for a role that has no address.
tcp::config_error no_address(const tcp::config& all, const manifest& protocol, std::size_t role);

} // namespace colloquy::detail
