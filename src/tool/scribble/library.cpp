#include "library.hpp"

#include <support/user_text.hpp>

#include <algorithm>

namespace colloquy::tool {
namespace {

constexpr std::size_t max_modules = 256;

std::filesystem::path identity(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
}

} // namespace

std::pair<const scribble_module*, std::string> scribble_module::split(const ast::name& name) const {
  const std::size_t dot = name.text.rfind('.');
  if (dot == std::string::npos) {
    return {this, name.text};
  }
  const std::string qualifier = name.text.substr(0, dot);
  const auto found = visible.find(qualifier);
  if (found == visible.end()) {
    throw diagnostic{severity::rejected, name.where, str("no module ", qualifier, " is imported"),
                     "import it" + detail::did_you_mean(qualifier, names_in(visible))};
  }
  return {found->second, name.text.substr(dot + 1)};
}

std::pair<const scribble_module*, const ast::protocol*>
scribble_module::protocol(const ast::name& name) const {
  const auto [home, simple] = split(name);
  const auto found = home->protocols.find(simple);
  if (found == home->protocols.end()) {
    throw diagnostic{severity::rejected, name.where, str("there is no protocol ", name.text),
                     "define it" + detail::did_you_mean(simple, names_in(home->protocols))};
  }
  return {home, found->second};
}

library::library(source_file main, const std::vector<std::filesystem::path>& import_paths,
                 scribble_options options)
    : options_{options}, roots_{import_paths} {
  const scribble_module& first = add(std::move(main));
  // Imports are looked for in the given folders, then in the file's own, and then in the root of
  // its package: for `module a.b.C` in `x/a/b/C.scr`, that is `x`.
  std::filesystem::path folder = first.path.parent_path();
  roots_.push_back(folder);
  for (auto dots = first.unit.called ? std::ranges::count(first.unit.called->text, '.') : 0;
       dots > 0; --dots) {
    folder = folder.parent_path();
  }
  roots_.push_back(folder);

  for (std::size_t i = 0; i < modules_.size(); ++i) { // NOLINT(modernize-loop-convert): it grows
    for (const ast::import& each : modules_[i].unit.imports) {
      scribble_module* const found = &find(each.target);
      if (found->imported_as.empty()) {
        found->imported_as = each.target.text;
      }
      const auto& own = modules_[i].unit.called;
      if (each.alias && own && ("." + own->text).ends_with("." + each.alias->text)) {
        throw diagnostic{severity::rejected, each.alias->where,
                         str(each.alias->text, " is the name of this module"),
                         "choose another alias"};
      }
      define(modules_[i].visible, each.alias.value_or(each.target), found, "module");
    }
  }
}

scribble_module& library::add(source_file file) {
  scribble_module& added = modules_.emplace_back();
  added.path = identity(file.name);
  added.file = std::move(file);
  added.options = options_;
  added.unit = ast::parse(added.file, options_);
  if (const auto& own = added.unit.called) {
    added.visible[own->text] = &added;
    added.visible[own->text.substr(own->text.rfind('.') + 1)] = &added;
  }
  for (const ast::protocol& each : added.unit.protocols) {
    define(added.protocols, each.called, &each, "protocol");
  }
  for (const ast::declaration& each : added.unit.declarations) {
    define(added.declarations, each.called, &each, "type");
  }
  return added;
}

scribble_module& library::find(const ast::name& imported) {
  std::string relative = imported.text;
  std::ranges::replace(relative, '.', '/');
  relative += ".scr";
  for (const std::filesystem::path& root : roots_) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(root / relative, ignored)) {
      continue;
    }
    if (const auto known =
            std::ranges::find(modules_, identity(root / relative), &scribble_module::path);
        known != modules_.end()) {
      return *known;
    }
    if (modules_.size() == max_modules) {
      throw diagnostic{severity::undecided, imported.where,
                       str("there are more modules than the limit of ", max_modules)};
    }
    return add(source_file::read(root / relative));
  }
  throw diagnostic{severity::rejected, imported.where,
                   str("cannot find the module ", imported.text),
                   str("pass --import-path with the folder that holds ", relative)};
}

} // namespace colloquy::tool
