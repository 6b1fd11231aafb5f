#include "user_text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <numeric>
#include <system_error>
#include <vector>

namespace colloquy::detail {
namespace {

void append_utf8(std::string& out, char32_t point) {
  if (point < 0x80) {
    out += static_cast<char>(point);
    return;
  }
  const unsigned tail = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  out += static_cast<char>((0xff80U >> tail) | (point >> (6 * tail)));
  for (unsigned i = tail; i-- > 0;) {
    out += static_cast<char>(0x80U | ((point >> (6 * i)) & 0x3fU));
  }
}

/// Removes and returns the first character of `bytes`. A byte that starts no valid UTF-8 is read as
/// Latin-1.
char32_t consume_utf8(std::string_view& bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  const std::size_t tail = lead >= 0xf8   ? 0
                           : lead >= 0xf0 ? 3
                           : lead >= 0xe0 ? 2
                           : lead >= 0xc0 ? 1
                                          : 0;
  char32_t point = lead & (0x3fU >> tail);
  bool valid = tail > 0 && tail < bytes.size();
  for (std::size_t i = 1; valid && i <= tail; ++i) {
    const auto next = static_cast<unsigned char>(bytes[i]);
    valid = (next & 0xc0U) == 0x80;
    point = (point << 6U) | (next & 0x3fU);
  }
  constexpr std::array<char32_t, 4> least{0, 0x80, 0x800, 0x10000};
  valid =
      valid && point >= least.at(tail) && point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
  bytes.remove_prefix(valid ? tail + 1 : 1);
  return valid ? point : lead;
}

/// The same for UTF-16, in which a lone surrogate or half a unit becomes U+FFFD.
char32_t consume_utf16(std::string_view& bytes, bool big_endian) {
  constexpr char32_t replacement = 0xfffd;
  const auto unit_at = [&](std::size_t at) {
    return char32_t{static_cast<unsigned char>(bytes[big_endian ? at : at + 1])} << 8U |
           static_cast<unsigned char>(bytes[big_endian ? at + 1 : at]);
  };
  if (bytes.size() < 2) {
    bytes = {};
    return replacement;
  }
  char32_t point = unit_at(0);
  if ((point & 0xfc00U) == 0xd800 && bytes.size() >= 4 && (unit_at(2) & 0xfc00U) == 0xdc00) {
    point = 0x10000 + ((point & 0x3ffU) << 10U) + (unit_at(2) & 0x3ffU);
    bytes.remove_prefix(2);
  }
  bytes.remove_prefix(2);
  return (point & 0x1ff800U) == 0xd800 ? replacement : point;
}

/// Counts insertions, deletions, changes and swaps of neighbours, ignoring case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](char x, char y) {
    return std::tolower(static_cast<unsigned char>(x)) ==
           std::tolower(static_cast<unsigned char>(y));
  };
  std::vector<std::size_t> row(b.size() + 1, 0);
  std::iota(row.begin(), row.end(), std::size_t{0});
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min(
          {above[j] + 1, row[j - 1] + 1, above[j - 1] + (same(a[i - 1], b[j - 1]) ? 0 : 1)});
      if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

} // namespace

std::string decode_text(std::string_view bytes) {
  const bool two = bytes.size() >= 2;
  const bool big_endian = bytes.starts_with("\xfe\xff") || (two && bytes[0] == 0 && bytes[1] != 0);
  const bool little_endian =
      bytes.starts_with("\xff\xfe") || (two && bytes[0] != 0 && bytes[1] == 0);
  std::string text;
  text.reserve(bytes.size());
  for (char32_t previous = 0; !bytes.empty();) {
    const char32_t point =
        big_endian || little_endian ? consume_utf16(bytes, big_endian) : consume_utf8(bytes);
    if (!(point == 0xfeff && text.empty()) && !(point == '\n' && previous == '\r')) {
      append_utf8(text, point == '\r' ? U'\n' : point);
    }
    previous = point;
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_size) {
  const std::string name = printable(path.string());
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{std::fopen(path.c_str(), "rbe"),
                                                             &std::fclose};
  std::string bytes;
  std::array<char, 16384> piece{};
  while (file && bytes.size() <= max_size) {
    const std::size_t got = std::fread(piece.data(), 1, piece.size(), file.get());
    if (got == 0) {
      break;
    }
    bytes.append(piece.data(), got);
  }
  if (!file || std::ferror(file.get()) != 0) {
    throw unreadable_file{"cannot read " + name + ": " + std::generic_category().message(errno)};
  }
  if (bytes.size() > max_size) {
    throw oversized_file{name + " is larger than the limit of " + std::to_string(max_size) +
                         " bytes"};
  }
  return decode_text(bytes);
}

std::string printable(std::string_view text, std::size_t max_size) {
  std::string shown;
  while (!text.empty() && shown.size() < max_size) {
    const char32_t point = consume_utf8(text);
    const bool reorders =
        (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
    if (point < 0x20 || (point >= 0x7f && point < 0xa0) || reorders) {
      std::array<char, 12> escape{};
      std::snprintf(escape.data(), escape.size(), reorders ? "\\u%04x" : "\\x%02x",
                    unsigned{point});
      shown += escape.data();
    } else {
      append_utf8(shown, point);
    }
  }
  return text.empty() ? shown : shown + "...";
}

std::string lower_case(std::string_view text) {
  std::string lowered{text};
  for (char& c : lowered) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return lowered;
}

std::string did_you_mean(std::string_view word, std::span<const std::string_view> candidates) {
  constexpr std::size_t longest_word = 64;
  std::size_t least = word.size() <= 2 ? 1 : word.size() <= 4 ? 2 : 3;
  std::string hint;
  for (const std::string_view candidate : candidates) {
    if (word.size() > longest_word || candidate.size() > longest_word || candidate == word) {
      continue;
    }
    if (const std::size_t distance = edit_distance(word, candidate); distance < least) {
      least = distance;
      hint = "; did you mean " + printable(candidate) + "?";
    }
  }
  return hint;
}

} // namespace colloquy::detail
