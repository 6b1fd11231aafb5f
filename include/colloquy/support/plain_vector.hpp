#pragma once

#include <vector>

namespace colloquy::detail {

/// The vector for code that runs during compilation. It is `std::vector`, except that
/// `_GLIBCXX_DEBUG` swaps that for a checked one, which in libstdc++ 12 is not `constexpr`.
#if defined(_GLIBCXX_DEBUG) && defined(__GLIBCXX__)
template <class T> using plain_vector = std::_GLIBCXX_STD_C::vector<T>;
#else
template <class T> using plain_vector = std::vector<T>;
#endif

} // namespace colloquy::detail
