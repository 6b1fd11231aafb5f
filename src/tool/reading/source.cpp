#include "source.hpp"

#include <support/user_text.hpp>

#include <algorithm>

namespace colloquy::tool {
namespace {

std::size_t characters(std::string_view utf8) {
  return static_cast<std::size_t>(std::ranges::count_if(
      utf8, [](char c) { return (static_cast<unsigned char>(c) & 0xc0U) != 0x80; }));
}

std::string shown(std::string_view text) {
  std::string spaced{text};
  std::ranges::replace(spaced, '\t', ' ');
  return detail::printable(spaced);
}

/// The text of a diagnostic: `file:line:column: error: cause`, the source line with a caret, the
/// note, and the cure.
std::string lay_out(severity level, place where, const std::string& cause, const std::string& cure,
                    const std::string& note) {
  std::string head = "colloquy";
  std::string excerpt;
  if (where.file != nullptr) {
    constexpr std::size_t context = 80;
    const std::string_view text = where.file->text;
    const std::size_t start = text.substr(0, where.offset).rfind('\n') + 1;
    const std::string_view before = text.substr(start, where.offset - start);
    const std::string_view after =
        text.substr(where.offset, text.find('\n', where.offset) - where.offset);
    const std::string number = std::to_string(where.line());
    const std::string left = shown(before.substr(before.size() - std::min(before.size(), context)));
    head = str(detail::printable(where.file->name), ":", number, ":", characters(before) + 1);
    excerpt = str("\n  ", number, " | ", left, shown(after.substr(0, context)), "\n  ",
                  std::string(number.size(), ' '), " | ", std::string(characters(left), ' '), "^");
  }
  return str(head,
             level == severity::warning ? ": warning: " : ": error: ", detail::printable(cause),
             excerpt, note.empty() ? "" : "\n  ", detail::printable(note),
             cure.empty() ? "" : "\n  help: ", detail::printable(cure));
}

} // namespace

source_file source_file::read(const std::filesystem::path& path) {
  try {
    return {path.string(), detail::read_text_file(path, max_file_size)};
  } catch (const detail::oversized_file& wrong) {
    throw diagnostic{severity::undecided, {}, wrong.what(), "split it"};
  } catch (const detail::unreadable_file& wrong) {
    throw diagnostic{severity::unreadable, {}, wrong.what()};
  }
}

std::size_t place::line() const {
  return 1 + static_cast<std::size_t>(
                 std::ranges::count(std::string_view{file->text}.substr(0, offset), '\n'));
}

diagnostic::diagnostic(severity how_bad, place where, const std::string& cause,
                       const std::string& cure, const std::string& note)
    : std::runtime_error{lay_out(how_bad, where, cause, cure, note)}, level{how_bad} {}

} // namespace colloquy::tool
