#pragma once

#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

/// A string that can be built during compilation, which `std::string` cannot under clang 19 with
/// libstdc++ 12. Do not choose between texts with `?:`: GCC 12 frees the result too early.
class text {
public:
  constexpr text() = default;

  template <class... Parts> constexpr text& add(const Parts&... parts) {
    (append(parts), ...);
    return *this;
  }

  [[nodiscard]] constexpr bool empty() const { return chars_.empty(); }
  [[nodiscard]] constexpr std::string_view view() const { return {chars_.data(), chars_.size()}; }

private:
  constexpr void append(std::string_view part) { chars_.append(part.data(), part.size()); }
  constexpr void append(const text& part) { append(part.view()); }
  constexpr void append(std::size_t number) {
    if (number >= 10) {
      append(number / 10);
    }
    chars_.push_back(static_cast<char>('0' + (number % 10)));
  }

  plain_vector<char> chars_;
};

/// Joins strings, texts and numbers.
template <class... Parts> constexpr text say(const Parts&... parts) {
  text joined;
  joined.add(parts...);
  return joined;
}

/// A string that can be a template argument.
template <std::size_t Size> struct fixed_string {
  char chars[Size]{}; // NOLINT(*-avoid-c-arrays): compilers print only a plain array as a string

  constexpr fixed_string() = default;
  // NOLINTNEXTLINE(*-avoid-c-arrays,*-explicit-*): so that `rec<"X">` takes a literal
  constexpr fixed_string(const char (&literal)[Size]) : fixed_string{{literal, Size - 1}, 0} {}
  constexpr fixed_string(std::string_view source, int /*unambiguous*/) {
    for (std::size_t i = 0; i < source.size(); ++i) {
      chars[i] = source[i];
    }
    chars[source.size()] = '\0'; // clang prints numbers unless this is written too
  }

  [[nodiscard]] constexpr std::size_t size() const { return Size - 1; }
  [[nodiscard]] constexpr const char* data() const { return chars; }
  [[nodiscard]] constexpr std::string_view view() const { return {chars, Size - 1}; }
};

/// `words`, which has `Length` characters, as a constant.
template <std::size_t Length, std::size_t Size = Length + 1>
constexpr fixed_string<Size> freeze(const text& words) {
  return {words.view(), 0};
}

} // namespace colloquy::detail
