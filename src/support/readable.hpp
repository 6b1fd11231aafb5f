#pragma once

#include <colloquy/support/text.hpp>

#include <chrono>
#include <string>

namespace colloquy::detail {

inline std::string to_string(const text& words) { return std::string{words.view()}; }

/// For example "200 ms".
inline std::string readable(std::chrono::nanoseconds span) {
  using namespace std::chrono_literals;
  if (span % 1s == 0s) {
    return std::to_string(span / 1s) + " s";
  }
  return span >= 1ms ? std::to_string(span / 1ms) + " ms" : std::to_string(span / 1us) + " us";
}

} // namespace colloquy::detail
