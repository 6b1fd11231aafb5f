#include "built_in_types.hpp"

#include <support/user_text.hpp>

#include <algorithm>
#include <array>
#include <string>
#include <utility>

namespace colloquy::tool {

std::string_view built_in_type(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 12> known{
      {{"int", "int"},
       {"integer", "int"},
       {"long", "std::int64_t"},
       {"short", "std::int16_t"},
       {"byte", "std::uint8_t"},
       {"char", "char"},
       {"bool", "bool"},
       {"boolean", "bool"},
       {"float", "float"},
       {"double", "double"},
       {"string", "std::string"},
       {"str", "std::string"}}};
  const std::string_view simple = name.substr(name.rfind('.') + 1);
  // A capital after a small letter starts a second word, so `inTeger` is none of these.
  const auto starts_a_word = [](char before, char c) { return before >= 'a' && c <= 'Z'; };
  if (std::ranges::adjacent_find(simple, starts_a_word) != simple.end()) {
    return {};
  }
  const std::string lower = detail::lower_case(simple);
  const auto* const found =
      std::ranges::find_if(known, [&](const auto& each) { return each.first == lower; });
  return found != known.end() ? found->second : "";
}

} // namespace colloquy::tool
