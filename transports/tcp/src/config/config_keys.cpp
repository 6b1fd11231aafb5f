#include "config_keys.hpp"
#include "address.hpp"

#include <node/addresses.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <initializer_list>
#include <locale>
#include <sstream>
#include <utility>

namespace colloquy::detail {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kib = 1024;
constexpr std::size_t gib = kib * kib * kib;
constexpr std::chrono::microseconds longest_time = 24h * 365;

/// A number, perhaps with a fraction, times the unit that follows it.
std::size_t quantity(std::string_view text,
                     std::initializer_list<std::pair<std::string_view, double>> units,
                     const char* form) {
  // Not std::from_chars, which in libc++ 19 reads no fractions.
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789."));
  std::istringstream reader{std::string{digits}};
  reader.imbue(std::locale::classic());
  double number = 0;
  const bool readable = (reader >> number) && reader.eof();
  text.remove_prefix(digits.size());
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  for (const auto& [unit, factor] : units) {
    if (readable && lower_case(text) == lower_case(unit)) {
      constexpr double beyond_every_limit = 1e18;
      return static_cast<std::size_t>(std::min((number * factor) + 0.5, beyond_every_limit));
    }
  }
  throw std::invalid_argument{form};
}

/// Parses `text` into each kind of setting.
struct assigner {
  std::string_view text;
  const std::filesystem::path& folder;

  void operator()(names_setting names) const { *names.value = text; }

  void operator()(address_setting list) const {
    list.value->clear();
    const char* separator = "";
    for (const std::string& address : addresses_in(text)) {
      list.value->append(std::exchange(separator, ","))
          .append(with_whole_path(address, *list.networks));
    }
  }

  /// Makes a socket's path absolute, because the process may change its folder before it listens.
  [[nodiscard]] std::string with_whole_path(const std::string& address,
                                            const tcp::network_map& networks) const {
    const parsed_address parsed = parse_address(address, networks);
    if (!parsed.has_path() || parsed.place.empty()) {
      return address;
    }
    const std::filesystem::path given = folder / parsed.place;
    std::error_code unknown;
    const std::string whole = std::filesystem::absolute(given, unknown);
    return address.substr(0, address.size() - parsed.place.size()) +
           (unknown || whole.size() > longest_socket_path ? given.string() : whole);
  }

  // The zero is required, because TOML's 0o660 would come here as 432.
  void operator()(std::filesystem::perms* mode) const {
    unsigned bits = 0;
    const char* const end = text.data() + text.size();
    if (text.size() != 4 || text.front() != '0' ||
        std::from_chars(end - 3, end, bits, 8).ptr != end) {
      throw std::invalid_argument{
          "write a zero and three octal digits, in quotes, such as \"0660\""};
    }
    *mode = static_cast<std::filesystem::perms>(bits);
  }

  void operator()(std::filesystem::path* value) const {
    *value = text.empty() ? "" : folder / text;
  }

  void operator()(bool* value) const {
    const std::string word = lower_case(text);
    if (word != "true" && word != "false" && word != "1" && word != "0") {
      throw std::invalid_argument{"write true or false"};
    }
    *value = word == "true" || word == "1";
  }

  void operator()(tcp::backend* value) const {
    constexpr std::array<std::string_view, 3> names{"auto", "epoll", "io_uring"};
    const auto* const found = std::find(names.begin(), names.end(), lower_case(text));
    if (found == names.end()) {
      throw std::invalid_argument{"write auto, epoll or io_uring"};
    }
    *value = static_cast<tcp::backend>(found - names.begin());
  }

  void operator()(count_setting count) const {
    if (count.bytes) {
      *count.value =
          quantity(text, {{"", 1}, {"B", 1}, {"KiB", kib}, {"MiB", kib * kib}, {"GiB", gib}},
                   "write a number of bytes, or a size such as \"16 MiB\" (KiB, MiB or GiB)");
    } else if (text.find('.') == std::string_view::npos) {
      *count.value = quantity(text, {{"", 1}}, "write a whole number");
    } else {
      throw std::invalid_argument{"write a whole number"};
    }
  }

  void operator()(time_setting time) const {
    const std::size_t count =
        text == "0"
            ? 0
            : quantity(text, {{"us", 1}, {"ms", 1e3}, {"s", 1e6}, {"min", 6e7}, {"h", 36e8}},
                       "write a time with its unit, such as \"30 s\" (us, ms, s, min or h)");
    *time.value = std::chrono::microseconds{static_cast<std::int64_t>(count)};
  }
};

void check_certificate_names(std::string_view list) {
  if (std::ranges::any_of(items_in(list), &std::string::empty)) {
    throw std::invalid_argument{"one of its names is empty"};
  }
}

void check_each(const std::vector<setting>& all, const std::string& prefix) {
  for (const setting& each : all) {
    try {
      each.check();
    } catch (const std::invalid_argument& wrong) {
      throw tcp::config_error{"bad value for " + printable(prefix) + std::string{each.key} + ": " +
                              wrong.what()};
    }
  }
}

} // namespace

void setting::assign(std::string_view text, const std::filesystem::path& folder) const {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  text = text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
  std::visit(assigner{text, folder}, target);
  check();
}

void setting::check() const {
  if (const auto* const address = std::get_if<address_setting>(&target)) {
    check_addresses(*address->value, *address->networks);
  } else if (const auto* const names = std::get_if<names_setting>(&target)) {
    check_certificate_names(*names->value);
  } else if (const auto* const mode = std::get_if<std::filesystem::perms*>(&target)) {
    if (**mode > std::filesystem::perms::all) {
      throw std::invalid_argument{"it must be from 0000 to 0777, in octal"};
    }
  } else if (const auto* const count = std::get_if<count_setting>(&target)) {
    if (*count->value < count->least || *count->value > count->most) {
      throw std::invalid_argument{"it must be from " + std::to_string(count->least) + " to " +
                                  std::to_string(count->most)};
    }
  } else if (const auto* const time = std::get_if<time_setting>(&target)) {
    if (*time->value < time->least || *time->value > longest_time) {
      throw std::invalid_argument{"it must be from " + std::to_string(time->least / 1ms) +
                                  " ms to a year"};
    }
  }
}

std::vector<setting> settings_of(tcp::config& all) {
  return {{"backend", &all.backend},
          {"allow_plaintext", &all.allow_plaintext},
          {"share_exception_text", &all.share_exception_text},
          {"setup_timeout", time_setting{&all.setup_timeout, 1ms}},
          {"handshake_timeout", time_setting{&all.handshake_timeout, 1ms}},
          {"peer_timeout", time_setting{&all.peer_timeout, 80ms}},
          {"linger", time_setting{&all.linger, 1ms}},
          {"look_up_interval", time_setting{&all.look_up_interval, 1ms}},
          {"busy_poll", time_setting{&all.busy_poll, 0ms}},
          {"socket_mode", &all.socket_mode}};
}

std::vector<setting> settings_of(tcp::tls_config& tls) {
  return {{"certificate", &tls.certificate}, {"key", &tls.key}, {"ca", &tls.ca}};
}

std::vector<setting> settings_of(tcp::limits_config& limits) {
  return {{"message_size", count_setting{&limits.message_size, 1, gib, true}},
          {"nesting", count_setting{&limits.nesting, 1, 255}},
          {"channel_buffer", count_setting{&limits.channel_buffer, kib, gib, true}},
          {"node_buffer", count_setting{&limits.node_buffer, kib, kib * gib, true}},
          {"connections", count_setting{&limits.connections, 1, gib}},
          {"pending_handshakes", count_setting{&limits.pending_handshakes, 1, gib}},
          {"half_joined_sessions", count_setting{&limits.half_joined_sessions, 1, gib}},
          {"waiting_joins", count_setting{&limits.waiting_joins, 1, gib}}};
}

std::vector<setting> settings_of(tcp::role_config& role, const tcp::network_map& networks) {
  return {{"address", address_setting{&role.address, &networks}},
          {"listen", address_setting{&role.listen, &networks}},
          {"certificate_name", names_setting{&role.certificate_name}}};
}

void check_config(tcp::config& all) {
  for (const auto& [name, network] : all.networks) {
    if (!network || name.empty() || name.find(':') != std::string::npos) {
      throw tcp::config_error{"the network \"" + printable(name) +
                              (network ? "\" needs a name without a colon" : "\" is null")};
    }
  }
  check_each(settings_of(all), "");
  check_each(settings_of(all.limits), "limits.");
  for (auto& [name, role] : all.roles) {
    check_each(settings_of(role, all.networks), "roles." + name + ".");
  }
  for (const setting& file : settings_of(all.tls)) {
    if (uses_tls(all) && std::get<std::filesystem::path*>(file.target)->empty()) {
      throw tcp::config_error{"tls." + std::string{file.key} +
                              " is missing: mutual TLS needs certificate, key and ca"};
    }
  }
}

} // namespace colloquy::detail
