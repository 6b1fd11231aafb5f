#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace chat {

/// In bytes.
constexpr std::size_t longest_line = 1000;

/// The start of `text`: at most `longest_line` bytes, and no part of a UTF-8 character.
std::string_view clipped(std::string_view text);

/// `text` as a terminal may safely show it, on one line. A tab becomes a space. Any other control
/// character, and each byte that is not UTF-8, becomes a question mark.
std::string printable(std::string_view text);

/// Nothing unless all of `text` is a number that fits.
std::optional<unsigned> number_in(std::string_view text);

} // namespace chat
