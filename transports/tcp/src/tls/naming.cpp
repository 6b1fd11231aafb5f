#include "naming.hpp"

#include <config/address.hpp>
#include <node/addresses.hpp>
#include <support/user_text.hpp>

#include <algorithm>

namespace colloquy::detail {
namespace {

bool bears(const certificate_names& shown, const std::string& name) {
  return name == "*" || std::ranges::find(shown.uris, name) != shown.uris.end() ||
         std::ranges::find(shown.dns, lower_case(name), &lower_case) != shown.dns.end();
}

bool is_host_name(const std::string& name) {
  constexpr std::size_t longest = 253;
  return name.size() <= longest && !is_numeric(name) && name.find('*') == std::string::npos;
}

} // namespace

std::string objection_to_names(const tcp::config& settings, std::string_view role,
                               const std::optional<certificate_names>& shown) {
  const tcp::role_config* const entry = find_role(settings, role);
  if (entry == nullptr || entry->certificate_name.empty()) {
    return "no certificate_name is configured for " + printable(role);
  }
  const std::vector<std::string> allowed = items_in(entry->certificate_name);
  if (shown &&
      std::ranges::any_of(allowed, [&](const std::string& name) { return bears(*shown, name); })) {
    return {};
  }
  // The peer is told this, and need not learn who else may call.
  return "the certificate shown for " + printable(role) + " does not bear " +
         (allowed.size() == 1 ? "the name " + printable(allowed.front())
                              : "any of the names that are allowed") +
         (shown && shown->dns.empty() && shown->uris.empty()
              ? "; it has no DNS or URI name, and a common name does not count"
              : "");
}

std::string server_name_for(const tcp::config& settings, const std::string& address) {
  if (parse_address(address, settings.networks).is == parsed_address::form::ip) {
    if (std::string host = split_address(address).host; is_host_name(host)) {
      return host.ends_with('.') ? host.substr(0, host.size() - 1) : host;
    }
  }
  for (const auto& [role, entry] : settings.roles) {
    const std::vector<std::string> replicas = addresses_in(entry.address);
    const std::vector<std::string> names = items_in(entry.certificate_name);
    const auto first = std::ranges::find_if(names, &is_host_name);
    if (first != names.end() && std::ranges::find(replicas, address) != replicas.end()) {
      return *first;
    }
  }
  return {};
}

} // namespace colloquy::detail
