#pragma once

#include <tool/scribble/library.hpp>

#include <filesystem>
#include <string>

namespace colloquy::tool {

/// Replaces `path` whole, unless it contains something that was not generated. Throws `diagnostic`.
void write_generated(const std::filesystem::path& path, const std::string& content);

/// Writes a rule for Make which says that `target` depends on each module. It replaces no file but
/// an earlier rule for that target.
void write_depfile(const std::filesystem::path& path, const std::filesystem::path& target,
                   const library& read);

} // namespace colloquy::tool
