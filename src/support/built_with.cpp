// The compiled library's half of <colloquy/support/same_build.hpp>.

#include <colloquy/support/same_build.hpp>

bool colloquy::detail::COLLOQUY_DETAIL_THIS_BUILD() noexcept { return true; }
