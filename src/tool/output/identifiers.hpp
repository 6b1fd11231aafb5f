#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <string_view>

namespace colloquy::tool {

/// Whether `name` can be declared in generated code: it is no keyword, common macro or reserved
/// name.
bool usable_identifier(std::string_view name);

/// The names of one C++ scope.
class identifiers {
public:
  /// A usable name that was not given out before, as near to `wanted` as may be. `prefix` goes
  /// before one that does not start with a letter.
  std::string claim(std::string_view wanted, std::string_view prefix);

  /// A scope whose names hide none of this one's. This one must outlive it.
  [[nodiscard]] identifiers inner() const;

private:
  [[nodiscard]] bool is_claimed(const std::string& name) const;
  [[nodiscard]] std::size_t first_untried(const std::string& stem) const;

  const identifiers* outer_ = nullptr;
  std::set<std::string> claimed_;
  /// By stem, which is a name without its numeric suffix: the least suffix that may be free.
  std::map<std::string, std::size_t> untried_;
};

/// `FooBar` as `foo_bar`, and the other way.
std::string snake_case(std::string_view name);
std::string pascal_case(std::string_view name);

/// For example `time_protocol` for `time.scr`. The bare stem could be the name of a C function.
std::string namespace_for(std::string_view file_stem);

} // namespace colloquy::tool
