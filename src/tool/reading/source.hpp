#pragma once

#include <colloquy/support/text.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

namespace colloquy::tool {

using detail::none;

/// Joins strings, texts and numbers.
template <class... Parts> std::string str(const Parts&... parts) {
  return std::string{detail::say(parts...).view()};
}

inline constexpr std::size_t max_file_size = std::size_t{1} << 20;
inline constexpr std::size_t max_nesting = 200;

/// A decoded file. What is read from it points into `text`, so it must stay where it is.
struct source_file {
  std::string name;
  std::string text;

  /// Throws `diagnostic`.
  static source_file read(const std::filesystem::path& path);
};

/// A position in a file; or none, if `file` is null.
struct place {
  const source_file* file = nullptr;
  std::size_t offset = 0;

  [[nodiscard]] std::size_t line() const;
};

/// The values are the command's exit codes, so `warning` also stands for success.
enum class severity : unsigned char { warning = 0, rejected = 1, unreadable = 2, undecided = 3 };

/// A finding, laid out with its place, an excerpt and a cure.
class diagnostic : public std::runtime_error {
public:
  diagnostic(severity how_bad, place where, const std::string& cause, const std::string& cure = {},
             const std::string& note = {});

  severity level;
};

[[noreturn]] inline void reject(place where, const std::string& cause, const std::string& cure) {
  throw diagnostic{severity::rejected, where, cause, cure};
}

} // namespace colloquy::tool
