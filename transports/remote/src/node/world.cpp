#include "world.hpp"

#include <support/user_text.hpp>

#include <cstdio>
#include <string>

namespace colloquy::detail {

void node_setup::log(std::string_view line) const noexcept {
  const std::string shown = printable(line);
  try {
    if (settings.log) {
      const std::scoped_lock lock{*log_mutex};
      settings.log(shown);
      return;
    }
  } catch (...) { // NOLINT(bugprone-empty-catch): the line still goes somewhere
  }
  std::fprintf(stderr, "colloquy: %s\n", shown.c_str());
}

} // namespace colloquy::detail
