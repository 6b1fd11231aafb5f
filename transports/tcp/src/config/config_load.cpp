// Loads a configuration: first the TOML file, then the `COLLOQUY_` variables of the environment,
// which override it. Each value is turned into text, so that `setting::assign` parses both alike.

#include "config_keys.hpp"

#include <colloquy/tcp/config.hpp>
#include <node/addresses.hpp>
#include <support/user_text.hpp>

// A system's compiled toml++ has the standard containers of plain libstdc++ in its classes. With
// any others it would not link, or would link and crash, so then it is compiled from its headers.
#if !defined(__GLIBCXX__) || defined(_GLIBCXX_DEBUG) || !_GLIBCXX_USE_CXX11_ABI
#undef TOML_SHARED_LIB
#undef TOML_HEADER_ONLY
#define TOML_HEADER_ONLY 1
#endif
#include <toml++/toml.h>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <map>
#include <sstream>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr std::size_t max_config_size = std::size_t{1} << 20;

std::vector<std::string_view> keys_of(const std::vector<setting>& all) {
  std::vector<std::string_view> keys;
  keys.reserve(all.size());
  for (const setting& each : all) {
    keys.push_back(each.key);
  }
  return keys;
}

/// An array's elements are separated by commas.
std::string as_text(const toml::node& value) {
  if (const toml::array* const items = value.as_array()) {
    std::string list;
    const char* separator = "";
    for (const toml::node& item : *items) {
      list.append(std::exchange(separator, ",")).append(as_text(item));
    }
    return list;
  }
  if (value.is_string()) {
    return value.as_string()->get();
  }
  if (value.is_integer()) {
    return std::to_string(value.as_integer()->get());
  }
  if (value.is_floating_point()) {
    std::array<char, 32> digits{};
    std::string shortest{digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(),
                                                      value.as_floating_point()->get())
                                            .ptr};
    return shortest.find_first_of(".en") == std::string::npos ? shortest + ".0" : shortest;
  }
  std::ostringstream written;
  value.visit([&](const auto& typed) { written << typed; });
  return written.str();
}

/// Reads the TOML file. Each error names the file and the line.
class file_loader {
public:
  file_loader(const std::filesystem::path& file, std::span<const std::string_view> known_roles)
      : file_{file}, known_roles_{known_roles} {}

  [[nodiscard]] tcp::config load(const tcp::network_map& networks) const {
    const toml::table document = parse();
    tcp::config loaded;
    loaded.networks = networks;
    const std::vector<setting> own = settings_of(loaded);
    refuse_duplicate_keys(document);
    for (const auto& [key, value] : document) {
      const std::string word = lower_case(key.str());
      if (word == "tls") {
        fill(settings_of(loaded.tls), key, value);
      } else if (word == "limits") {
        fill(settings_of(loaded.limits), key, value);
      } else if (word == "app") {
        flatten(table_at(key, value), "", loaded.app);
      } else if (word == "roles") {
        for (const auto& [name, entry] : table_at(key, value)) {
          add_role(loaded, name, entry);
        }
      } else {
        assign(own, key, value, {"tls", "limits", "roles", "app"});
      }
    }
    return loaded;
  }

private:
  [[nodiscard]] toml::table parse() const {
    std::string source;
    try {
      source = read_text_file(file_, max_config_size);
      refuse_deep_keys(source);
      return toml::parse(source);
    } catch (const unreadable_file& unreadable) {
      throw tcp::config_error{unreadable.what()};
    } catch (const toml::parse_error& wrong) {
      const std::size_t number = wrong.source().begin.line;
      std::istringstream lines{source};
      std::string line;
      for (std::size_t read = 0; read < number && std::getline(lines, line);) {
        ++read;
      }
      const bool bare =
          line.find('=') != std::string::npos && line.find_first_of("\"'") == std::string::npos;
      fail(number, printable(wrong.description()) +
                       (bare ? "; addresses, times and other text go in quotes" : ""));
    }
  }

  /// toml++ limits the nesting of values, but recurses without limit over a dotted key.
  void refuse_deep_keys(std::string_view source) const {
    constexpr std::size_t max_dots = 255;
    std::size_t line = 1;
    std::size_t dots = 0;
    std::size_t in_word =
        0; // A word before a colon is a host and no key, so its dots do not count.
    for (const char c : std::string{source} + "\n") {
      const bool goes_on = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '.' || c == '-';
      in_word += c == '.' ? 1 : 0;
      dots += goes_on || c == ':' ? 0 : in_word;
      in_word = goes_on ? in_word : 0;
      if (dots > max_dots) {
        fail(line, "this line has more than " + std::to_string(max_dots) + " dots");
      }
      line += c == '\n' ? 1 : 0;
      dots = c == '\n' ? 0 : dots;
    }
  }

  [[nodiscard]] std::string place(std::size_t line) const {
    return printable(file_.string()) + ":" + std::to_string(line);
  }

  [[noreturn]] void fail(std::size_t line, const std::string& what) const {
    throw tcp::config_error{place(line) + ": " + what};
  }

  [[nodiscard]] const toml::table& table_at(const toml::key& key, const toml::node& value) const {
    if (!value.is_table()) {
      fail(key.source().begin.line,
           printable(key.str()) + " must be a table, such as [roles.Server] or [tls]");
    }
    return *value.as_table();
  }

  void add_role(tcp::config& loaded, const toml::key& name, const toml::node& entry) const {
    if (!known_roles_.empty() &&
        std::find(known_roles_.begin(), known_roles_.end(), name.str()) == known_roles_.end()) {
      fail(name.source().begin.line,
           "unknown role " + printable(name.str()) + did_you_mean(name.str(), known_roles_));
    }
    tcp::role_config& role = loaded.roles[std::string{name.str()}];
    role.colloquy_place = place(name.source().begin.line);
    fill(settings_of(role, loaded.networks), name, entry);
  }

  void fill(const std::vector<setting>& all, const toml::key& name,
            const toml::node& section) const {
    refuse_duplicate_keys(table_at(name, section));
    for (const auto& [key, value] : table_at(name, section)) {
      assign(all, key, value, {});
    }
  }

  void flatten(const toml::table& table, const std::string& prefix,
               decltype(tcp::config::app)& into) const {
    for (const auto& [key, value] : table) {
      const std::string path = prefix + std::string{key.str()};
      if (const toml::table* const inner = value.as_table()) {
        flatten(*inner, path + ".", into);
      } else if (!into.emplace(path, as_text(value)).second) {
        fail(key.source().begin.line, "app." + printable(path) + " is given twice");
      }
    }
  }

  /// Keys that differ only in letter case are two to TOML but one here, so one would silently win.
  void refuse_duplicate_keys(const toml::table& table) const {
    std::map<std::string, std::string_view> seen;
    for (const auto& [key, value] : table) {
      const auto [first, added] = seen.try_emplace(lower_case(key.str()), key.str());
      if (!added) {
        fail(key.source().begin.line,
             printable(key.str()) + " is also given as " + printable(first->second));
      }
    }
  }

  void assign(const std::vector<setting>& all, const toml::key& key, const toml::node& value,
              std::vector<std::string_view> other_keys) const {
    const std::size_t line = key.source().begin.line;
    const std::string word = lower_case(key.str());
    const auto found = std::ranges::find(all, word, &setting::key);
    if (found == all.end()) {
      const std::vector<std::string_view> keys = keys_of(all);
      other_keys.insert(other_keys.end(), keys.begin(), keys.end());
      std::string hint = did_you_mean(key.str(), other_keys);
      tcp::config any;
      if (const auto top = keys_of(settings_of(any));
          std::find(top.begin(), top.end(), word) != top.end()) {
        hint = "; it belongs at the top of the file, before any [table]";
      }
      fail(line, "unknown key " + printable(key.str()) + hint);
    }
    if (!value.is_value() && !found->accepts_several()) {
      fail(line, word + " takes a single value");
    }
    if (!value.is_value() && !(value.is_array() && value.is_homogeneous<std::string>())) {
      fail(line, word + " takes text in quotes, or a list of at least one such text");
    }
    const std::string text = as_text(value);
    try {
      found->assign(text, file_.parent_path());
    } catch (const std::invalid_argument& wrong) {
      fail(line, "bad value \"" + printable(text) + "\" for " + std::string{key.str()} + ": " +
                     wrong.what());
    }
  }

  const std::filesystem::path& file_;
  std::span<const std::string_view> known_roles_;
};

/// Sets what `name`, a variable without its prefix, stands for among `all`. False if that is
/// nothing.
bool assign_variable(const std::vector<setting>& all, std::string_view name,
                     std::string_view value) {
  return std::any_of(all.begin(), all.end(), [&](const setting& each) {
    const bool meant = variable_name(each.key) == name;
    if (meant) {
      each.assign(value, {});
    }
    return meant;
  });
}

/// The known role that `name` stands for in a variable, or `name` itself if none are known.
std::string role_in_variable(std::string_view name, std::span<const std::string_view> known_roles) {
  for (const std::string_view role : known_roles) {
    if (variable_name(role) == name) {
      return std::string{role};
    }
  }
  if (!known_roles.empty()) {
    throw std::invalid_argument{"unknown role " + printable(name) +
                                did_you_mean(name, known_roles)};
  }
  return std::string{name};
}

bool assign_role_variable(tcp::config& loaded, std::string_view name, std::string_view value,
                          std::span<const std::string_view> known_roles) {
  tcp::role_config any;
  for (const std::string_view key : keys_of(settings_of(any, loaded.networks))) {
    const std::string suffix = "_" + variable_name(key);
    if (!name.ends_with(suffix)) {
      continue;
    }
    std::string role = role_in_variable(name.substr(0, name.size() - suffix.size()), known_roles);
    for (const auto& [written, entry] : loaded.roles) {
      role = variable_name(written) == role ? written : role;
    }
    tcp::role_config& entry = loaded.roles[role];
    entry.colloquy_place =
        entry.colloquy_place.empty() ? "COLLOQUY_ROLES_" + printable(name) : entry.colloquy_place;
    return assign_variable(settings_of(entry, loaded.networks), std::string_view{suffix}.substr(1),
                           value);
  }
  return false;
}

void apply_variable(tcp::config& loaded, std::string_view name, std::string_view value,
                    std::span<const std::string_view> known_roles) {
  const auto in = [&](std::string_view section) {
    const bool found = name.starts_with(section);
    name.remove_prefix(found ? section.size() : 0);
    return found;
  };
  bool known = true;
  if (in("COLLOQUY_TLS_")) {
    known = assign_variable(settings_of(loaded.tls), name, value);
  } else if (in("COLLOQUY_LIMITS_")) {
    known = assign_variable(settings_of(loaded.limits), name, value);
  } else if (in("COLLOQUY_ROLES_")) {
    known = assign_role_variable(loaded, name, value, known_roles);
  } else if (in("COLLOQUY_")) {
    // Others are not ours to refuse: Kubernetes makes some for a service named colloquy.
    assign_variable(settings_of(loaded), name, value);
  }
  if (!known) {
    throw std::invalid_argument{"there is no such setting"};
  }
}

} // namespace
} // namespace colloquy::detail

namespace colloquy::tcp {

config config::load_for(const std::filesystem::path& file,
                        std::span<const std::string_view> known_roles, const network_map& own) {
  config loaded = detail::file_loader{file, known_roles}.load(own);
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    const std::size_t equals = variable.find('=');
    try {
      detail::apply_variable(loaded, variable.substr(0, equals), variable.substr(equals + 1),
                             known_roles);
    } catch (const std::invalid_argument& wrong) {
      throw config_error{"environment variable " + detail::printable(variable) + ": " +
                         wrong.what()};
    }
  }
  detail::check_config(loaded);
  return loaded;
}

} // namespace colloquy::tcp
