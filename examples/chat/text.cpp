#include "text.hpp"

#include <array>
#include <bit>
#include <charconv>

namespace chat {
namespace {

constexpr std::size_t longest_character = 4;

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80; }

struct character {
  char32_t code;
  std::size_t size;
};

/// Nothing if `text` does not start with valid UTF-8.
std::optional<character> first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  if (size == 0) {
    return character{lead, 1};
  }
  if (size == 1 || size > longest_character || size > text.size()) {
    return std::nullopt;
  }
  char32_t code = lead & (0x7fU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if (!is_continuation(byte)) {
      return std::nullopt;
    }
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3fU);
  }
  constexpr std::array<char32_t, longest_character + 1> least_code_of_size{0, 0, 0x80, 0x800,
                                                                           0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  if (code < least_code_of_size[size] || code > 0x10ffff || surrogate) {
    return std::nullopt;
  }
  return character{code, size};
}

bool is_control(char32_t code) {
  const bool c0_or_c1 = code < 0x20 || (code >= 0x7f && code <= 0x9f);
  // With these, a line could pass for another speaker's.
  const bool breaks_or_reorders =
      (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return c0_or_c1 || breaks_or_reorders;
}

} // namespace

std::string_view clipped(std::string_view text) {
  if (text.size() <= longest_line) {
    return text;
  }
  std::size_t size = longest_line;
  while (size > longest_line - (longest_character - 1) && is_continuation(text[size])) {
    --size;
  }
  return text.substr(0, size);
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const std::optional<character> next = first_character(text);
    const std::size_t size = next ? next->size : 1;
    if (next && !is_control(next->code)) {
      shown += text.substr(0, size);
    } else {
      shown += text.front() == '\t' ? ' ' : '?';
    }
    text.remove_prefix(size);
  }
  return shown;
}

std::optional<unsigned> number_in(std::string_view text) {
  unsigned number = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc{} && rest == text.data() + text.size() ? std::optional{number}
                                                                   : std::nullopt;
}

} // namespace chat
