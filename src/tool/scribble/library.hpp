#pragma once

#include "ast.hpp"

#include <deque>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace colloquy::tool {

/// A parsed file, and what its names refer to.
struct scribble_module {
  source_file file;
  std::filesystem::path path;
  scribble_options options; ///< The same for all of one library.
  ast::unit unit;
  std::string imported_as; ///< By the first import that found it.
  /// Itself and its imports, by name or alias.
  std::map<std::string, const scribble_module*> visible;
  std::map<std::string, const ast::protocol*> protocols;
  std::map<std::string, const ast::declaration*> declarations;

  /// The module that qualifies `name`, and the rest of it. These throw `diagnostic`.
  [[nodiscard]] std::pair<const scribble_module*, std::string> split(const ast::name& name) const;
  [[nodiscard]] std::pair<const scribble_module*, const ast::protocol*>
  protocol(const ast::name& name) const;
};

/// A file and all that it imports.
class library {
public:
  /// Throws `diagnostic`.
  library(source_file main, const std::vector<std::filesystem::path>& import_paths,
          scribble_options options = {});
  library(const library&) = delete;
  library& operator=(const library&) = delete;
  ~library() = default;

  [[nodiscard]] const scribble_module& main() const { return modules_.front(); }
  [[nodiscard]] const std::deque<scribble_module>& modules() const { return modules_; }

private:
  scribble_module& add(source_file file);
  scribble_module& find(const ast::name& imported);

  scribble_options options_;
  std::vector<std::filesystem::path> roots_;
  std::deque<scribble_module> modules_;
};

/// The keys of `named`, for `did_you_mean`.
template <class Map> std::vector<std::string_view> names_in(const Map& named) {
  std::vector<std::string_view> names;
  names.reserve(named.size());
  for (const auto& entry : named) {
    names.emplace_back(entry.first);
  }
  return names;
}

/// Adds an entry, and throws `diagnostic` if `name` already has one.
template <class Map, class Value>
void define(Map& named, const ast::name& name, Value value, std::string_view what) {
  if (!named.emplace(name.text, std::move(value)).second) {
    throw diagnostic{severity::rejected, name.where,
                     str("there is already a ", what, " named ", name.text), "rename one of them"};
  }
}

} // namespace colloquy::tool
