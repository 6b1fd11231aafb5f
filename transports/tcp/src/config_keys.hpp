#pragma once

// The settings by name, for the TOML file, the environment and a configuration filled in by hand.

#include <colloquy/tcp/config.hpp>

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace colloquy::detail {

struct address_setting {
  std::string* value;
};
struct count_setting {
  std::size_t* value;
  std::size_t least, most;
  bool bytes = false;
};
struct time_setting {
  std::chrono::microseconds* value;
  std::chrono::microseconds least;
};

struct setting {
  std::string_view key;
  std::variant<std::string*, address_setting, std::filesystem::path*, bool*, tcp::backend*,
               count_setting, time_setting>
      target;

  /// Throws `std::invalid_argument`, whose text says what is wrong but not where. A relative path
  /// is taken from `folder`.
  void assign(std::string_view text, const std::filesystem::path& folder) const;
  /// The same for the value that it has.
  void check() const;
};

std::vector<setting> settings_of(tcp::config& all);
std::vector<setting> settings_of(tcp::tls_config& tls);
std::vector<setting> settings_of(tcp::limits_config& limits);
std::vector<setting> settings_of(tcp::role_config& role);

/// Throws `config_error` for a value out of range or settings that do not go together.
void check_config(tcp::config& all);

/// `name` as it stands in an environment variable.
std::string variable_name(std::string_view name);

/// The entry of a role, or null. One that only the environment names is found in any letter case.
const tcp::role_config* find_role(const tcp::config& all, std::string_view name);

inline bool uses_tls(const tcp::config& all) {
  return !all.tls.certificate.empty() || !all.tls.key.empty() || !all.tls.ca.empty();
}

} // namespace colloquy::detail
