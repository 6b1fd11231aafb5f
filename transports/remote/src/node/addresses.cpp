#include "addresses.hpp"

#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <array>
#include <cctype>

namespace colloquy::detail {
namespace {

std::vector<std::string> split(std::string_view list, bool has_paths) {
  std::vector<std::string> items;
  for (std::size_t start = 0, end = 0; end < list.size(); start = end + 1) {
    end = std::min(list.find(',', start), list.size());
    const std::string_view item = list.substr(start, end - start);
    if (has_paths && !items.empty() && items.back().find('/') != std::string::npos &&
        !item.empty() && item.find(':') == std::string_view::npos) {
      items.back().append(",").append(item);
    } else {
      items.emplace_back(item);
    }
  }
  for (std::string& item : items) {
    item.erase(0, item.find_first_not_of(" \t"));
    item.erase(item.find_last_not_of(" \t") + 1);
  }
  return items;
}

} // namespace

std::vector<std::string> items_in(std::string_view list) { return split(list, false); }
std::vector<std::string> addresses_in(std::string_view list) { return split(list, true); }

std::string variable_name(std::string_view name) {
  std::string converted;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    converted += std::isalnum(byte) != 0 ? static_cast<char>(std::toupper(byte)) : '_';
  }
  return converted.substr(0, converted.find_last_not_of('_') + 1);
}

const tcp::role_config* find_role(const tcp::config& all, std::string_view name) {
  auto found = all.roles.find(name);
  if (found == all.roles.end()) {
    found = all.roles.find(variable_name(name));
  }
  return found != all.roles.end() ? &found->second : nullptr;
}

std::string dial_address(const tcp::config& all, std::string_view role) {
  const tcp::role_config* const entry = find_role(all, role);
  return entry != nullptr ? entry->address : "";
}

std::string dial_address(const tcp::config& all, const address_overrides& own,
                         std::string_view role) {
  const auto found = own.find(role);
  return found != own.end() ? found->second : dial_address(all, role);
}

std::string listen_address(const tcp::config& all, std::string_view role) {
  const tcp::role_config* const entry = find_role(all, role);
  if (entry == nullptr) {
    return {};
  }
  return entry->listen.empty() ? entry->address : entry->listen;
}

tcp::config_error no_address(const tcp::config& all, const manifest& protocol, std::size_t role) {
  const std::string& name = protocol.roles[role];
  std::string why = "the configuration gives no address for " + name + ", a role of " +
                    protocol.name + " (one node calls connect, and only its roles need none)";
  const std::array<std::string_view, 1> wanted{name};
  for (const auto& [written, entry] : all.roles) {
    const bool known = std::any_of(
        protocol.roles.begin(), protocol.roles.end(),
        [&, &entry = entry](const std::string& each) { return find_role(all, each) == &entry; });
    if (!known) {
      why += to_string(say("; ", entry.colloquy_place, entry.colloquy_place.empty() ? "" : ": ",
                           "unknown role ", printable(written), did_you_mean(written, wanted)));
    }
  }
  return tcp::config_error{why};
}

} // namespace colloquy::detail
