#include "settings.hpp"

#include <config/config_keys.hpp>
#include <node/addresses.hpp>

#include <algorithm>
#include <string>
#include <vector>

namespace colloquy::detail::simulated {
namespace {

bool names_a_host(const std::string& address) {
  return !address.empty() && !address.starts_with("0.0.0.0:") && !address.starts_with("[::]:");
}

} // namespace

void adapt_settings(tcp::config& settings) {
  check_config(settings);
  settings.tls = {};
  settings.backend = tcp::backend::epoll;
  // A polling node is always ready, so virtual time would never pass.
  settings.busy_poll = {};
  // The machines share one space of addresses, in which each one's 0.0.0.0 would be the same.
  for (auto& [name, role] : settings.roles) {
    const std::vector<std::string> replicas = addresses_in(role.address);
    if (!replicas.empty() && std::ranges::find(replicas, role.listen) == replicas.end()) {
      role.listen.clear();
    }
  }
}

void learn_addresses(tcp::config& own, const tcp::config& other) {
  for (auto& [name, role] : own.roles) {
    const tcp::role_config* const known = find_role(other, name);
    const bool listens = !role.address.empty() || !role.listen.empty();
    if (listens && !names_a_host(role.address) && known != nullptr &&
        names_a_host(known->address)) {
      role.listen = known->address;
    }
  }
}

} // namespace colloquy::detail::simulated
