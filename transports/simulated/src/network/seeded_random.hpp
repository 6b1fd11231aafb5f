#pragma once

#include <colloquy/runtime/clock.hpp>

#include <algorithm>
#include <bit>
#include <cstdint>

namespace colloquy::detail::simulated {

/// SplitMix64. The standard's distributions differ between libraries, and a seed must not.
class seeded_random {
public:
  explicit seeded_random(std::uint64_t seed) noexcept : state_{seed} {}

  std::uint64_t next() noexcept {
    std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return mixed ^ (mixed >> 31U);
  }

  std::uint64_t below(std::uint64_t limit) noexcept { return next() % limit; }
  bool one_in(std::uint64_t count) noexcept { return below(count) == 0; }

  /// From 1 to `most`, with each number of binary digits equally likely.
  std::uint64_t of_any_scale(std::uint64_t most) noexcept {
    const std::uint64_t least = std::uint64_t{1}
                                << below(static_cast<unsigned>(64 - std::countl_zero(most)));
    return least + below(std::min(least, most - least + 1));
  }

  duration up_to(duration most) noexcept {
    return duration{below(static_cast<std::uint64_t>(most.count()) + 1)};
  }

private:
  std::uint64_t state_;
};

} // namespace colloquy::detail::simulated
