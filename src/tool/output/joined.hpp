#pragma once

#include <concepts>
#include <ranges>
#include <string>

namespace colloquy::tool {

/// What `show` makes of each, with commas between.
template <std::ranges::input_range Range,
          std::invocable<std::ranges::range_reference_t<const Range>> Show>
std::string joined(const Range& items, Show show) {
  std::string all;
  for (const auto& each : items) {
    all.append(all.empty() ? "" : ", ").append(show(each));
  }
  return all;
}

} // namespace colloquy::tool
