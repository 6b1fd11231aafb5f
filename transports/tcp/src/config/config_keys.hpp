#pragma once

// The settings by name. `settings_of` lists each key of a section with a pointer to its member and
// its limits. The TOML file and the environment both assign through these lists, and a
// configuration that was filled in by hand is checked through them, so a new setting needs only one
// entry.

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
  const tcp::network_map* networks;
};
struct names_setting {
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
  std::variant<names_setting, address_setting, std::filesystem::path*, bool*, tcp::backend*,
               count_setting, time_setting, std::filesystem::perms*>
      target;

  /// Throws `std::invalid_argument`, whose text says what is wrong but not where. A relative path
  /// starts at `folder`.
  void assign(std::string_view text, const std::filesystem::path& folder) const;
  /// Checks the value that it has, and throws in the same way.
  void check() const;
  /// Whether it may be a list, whose items are separated by commas.
  [[nodiscard]] bool accepts_several() const noexcept {
    return std::holds_alternative<names_setting>(target) ||
           std::holds_alternative<address_setting>(target);
  }
};

std::vector<setting> settings_of(tcp::config& all);
std::vector<setting> settings_of(tcp::tls_config& tls);
std::vector<setting> settings_of(tcp::limits_config& limits);
std::vector<setting> settings_of(tcp::role_config& role, const tcp::network_map& networks);

/// Throws `config_error` for a value out of range or settings that do not go together.
void check_config(tcp::config& all);

inline bool uses_tls(const tcp::config& all) {
  return !all.tls.certificate.empty() || !all.tls.key.empty() || !all.tls.ca.empty();
}

} // namespace colloquy::detail
