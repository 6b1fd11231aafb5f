#pragma once

#include <tool/scribble/library.hpp>

#include <filesystem>
#include <string>

namespace colloquy::tool {

/// Replaces `path` whole, unless it holds something that was not generated. Throws `diagnostic`.
void write_generated(const std::filesystem::path& path, const std::string& content);

/// Says, as Make would, that `target` depends on each module. It too replaces only its own.
void write_depfile(const std::filesystem::path& path, const std::filesystem::path& target,
                   const library& read);

} // namespace colloquy::tool
