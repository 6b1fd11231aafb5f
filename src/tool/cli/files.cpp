#include "files.hpp"

#include <tool/output/output.hpp>

#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <system_error>

namespace colloquy::tool {
namespace {

/// Writes a temporary file and renames it, so that nobody sees half of `content`. A link or a
/// device is written in place.
void replace_file(const std::filesystem::path& path, const std::string& content) {
  std::error_code error;
  const bool special =
      std::filesystem::exists(path, error) &&
      !std::filesystem::is_regular_file(std::filesystem::symlink_status(path, error));
  const std::filesystem::path draft =
      special ? path
              : std::filesystem::path{
                    str(path.string(), ".", static_cast<std::size_t>(getpid()), ".tmp")};
  std::filesystem::create_directories(path.parent_path(), error);
  std::ofstream out{draft, std::ios::binary};
  out << content;
  out.close();
  error = {out ? 0 : errno, std::generic_category()};
  if (!error && !special) {
    std::filesystem::rename(draft, path, error);
  }
  if (error) {
    const std::string why = error.message();
    if (!special) {
      std::filesystem::remove(draft, error);
    }
    throw diagnostic{severity::unreadable, {}, str("cannot write ", path.string(), ": ", why)};
  }
}

std::string for_make(const std::filesystem::path& path) {
  std::string escaped;
  for (const char c : path.string()) {
    escaped.append(c == ' ' || c == '#' ? "\\" : c == '$' ? "$" : "").push_back(c);
  }
  return escaped;
}

/// Leaves a file alone unless it is empty, is `content` already, or starts with `mark`.
void replace_own_file(const std::filesystem::path& path, const std::string& content,
                      std::string_view mark, std::string_view kind) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) {
    std::ifstream in{path, std::ios::binary};
    std::string before(content.size() + 1, '\0');
    before.resize(static_cast<std::size_t>(
        in.read(before.data(), static_cast<std::streamsize>(before.size())).gcount()));
    if (!in.is_open() || !(before.empty() || before == content || before.starts_with(mark))) {
      throw diagnostic{severity::unreadable,
                       {},
                       str(path.string(), " exists and is not ", kind, ", so it was left as it is"),
                       "remove it, or write to another file"};
    }
  }
  replace_file(path, content);
}

} // namespace

void write_generated(const std::filesystem::path& path, const std::string& content) {
  replace_own_file(path, content, generated_mark, "a generated header");
}

void write_depfile(const std::filesystem::path& path, const std::filesystem::path& target,
                   const library& read) {
  const std::string head = for_make(target) + ":";
  std::string rule = head;
  for (const scribble_module& each : read.modules()) {
    rule.append(" ").append(for_make(each.path));
  }
  replace_own_file(path, rule + "\n", head, "this header's depfile");
}

} // namespace colloquy::tool
