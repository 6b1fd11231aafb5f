#pragma once

#include <colloquy/runtime/clock.hpp>

#include <cstddef>

namespace colloquy::detail {

/// From half of `back_off` to almost all of it, as `random` decides, so that callers which were
/// turned away together do not return together.
[[nodiscard]] constexpr duration with_jitter(duration back_off, std::byte random) noexcept {
  return back_off * (256 + std::to_integer<int>(random)) / 512;
}

} // namespace colloquy::detail
