#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/support/compiler.hpp>

#include <chrono>
#include <concepts>

namespace colloquy::detail {

/// Returns true as soon as `done` does, or false after about `limit`. It goes by the clock, because
/// the `pause` instruction takes thirty times as long on some processors as on others.
template <int LooksBetweenReadings = 32, std::predicate Done>
bool spin_until(duration limit, Done done) noexcept {
  for (instant give_up = end_of_time;;) {
    for (int i = 0; i < LooksBetweenReadings; ++i) {
      if (done()) {
        return true;
      }
      relax();
    }
    const instant time = std::chrono::steady_clock::now();
    if (give_up == end_of_time) {
      give_up = time + limit;
    } else if (time >= give_up) {
      return false;
    }
  }
}

} // namespace colloquy::detail
