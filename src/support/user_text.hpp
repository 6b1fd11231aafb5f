#pragma once

// Text that people wrote or that peers sent.

#include <cstddef>
#include <filesystem>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace colloquy::detail {

/// A file that could not be read, or is not text. The message names it.
class unreadable_file : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A file that is past its size limit.
class oversized_file : public unreadable_file {
public:
  using unreadable_file::unreadable_file;
};

/// `bytes` as UTF-8 with `\n` for each line end and no byte-order mark. They may be UTF-8, or
/// UTF-16 with or without a mark; a byte that is not valid UTF-8 is read as Latin-1.
std::string decode_text(std::string_view bytes);

/// Reads and decodes a file of at most `max_size` bytes.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_size);

/// `text` on one line and safe for a terminal or a log: valid UTF-8, with control characters
/// escaped, and cut to about `max_size` bytes.
std::string printable(std::string_view text, std::size_t max_size = 2000);

/// With its ASCII letters in lower case.
std::string lower_case(std::string_view text);

/// "; did you mean X?" for the candidate that `word` is probably a slip for, or else nothing.
std::string did_you_mean(std::string_view word, std::span<const std::string_view> candidates);

} // namespace colloquy::detail
