#pragma once

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/text.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

/// Removes each namespace, class and function that qualifies a name in a type's spelling.
constexpr text unqualified(std::string_view spelled) {
  plain_vector<char> kept;
  plain_vector<std::size_t> name_starts{0}; // one for each open bracket
  for (std::size_t i = 0; i < spelled.size(); ++i) {
    const char c = spelled[i];
    if (c == ':' && i + 1 < spelled.size() && spelled[i + 1] == ':') {
      kept.resize(name_starts.back());
      ++i;
      continue;
    }
    if (c == ' ' && i + 1 < spelled.size() && spelled[i + 1] == '>') {
      continue;
    }
    kept.push_back(c);
    if (c == '<' || c == '(' || c == '{') {
      name_starts.push_back(kept.size());
    } else if ((c == '>' || c == ')' || c == '}') && name_starts.size() > 1) {
      name_starts.pop_back();
    } else if (c == ' ') {
      name_starts.back() = kept.size();
    }
  }
  const char* const first = kept.data(); // A `char*` would cost a check of the iterator concepts.
  return say(std::string_view{first, kept.size()});
}

template <class T>
inline constexpr auto stored_name =
    freeze<unqualified(spelling<T>()).view().size()>(unqualified(spelling<T>()));

/// The name of `T` without its namespaces. `T` may be incomplete.
template <class T> inline constexpr std::string_view type_name = stored_name<T>.view();

} // namespace colloquy::detail
