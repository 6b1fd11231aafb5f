#pragma once

// From a production configuration to one that the simulated network can honour.

#include <colloquy/tcp/config.hpp>

namespace colloquy::detail::simulated {

/// Throws `config_error` if `settings` are wrong, and switches off what is not simulated.
void adapt_settings(tcp::config& settings);

/// Where `own` knows only the local address of a role, has it listen at the address that `other`
/// dials.
void learn_addresses(tcp::config& own, const tcp::config& other);

} // namespace colloquy::detail::simulated
