#pragma once

#include <chrono>
#include <concepts>

namespace colloquy {

/// Any `std::chrono::duration`.
template <class T>
concept time_span = std::same_as<T, std::chrono::duration<typename T::rep, typename T::period>>;

} // namespace colloquy

namespace colloquy::detail {

using instant = std::chrono::steady_clock::time_point;
using duration = std::chrono::steady_clock::duration;

inline constexpr instant end_of_time = instant::max();
inline constexpr duration unlimited = duration::max();

/// `span` in clock ticks: rounded up, not negative, and `unlimited` if it is too long to count.
template <time_span Span> constexpr duration to_ticks(Span span) noexcept {
  using seconds = std::chrono::duration<double>;
  if (span <= span.zero()) {
    return duration::zero();
  }
  return seconds{span} < seconds{unlimited} / 2 ? std::chrono::ceil<duration>(span) : unlimited;
}

/// `start + span`, or `end_of_time` if that would overflow.
constexpr instant later(instant start, duration span) noexcept {
  return span >= end_of_time - start ? end_of_time : start + span;
}

/// The time by the clock of the calling thread's worker, which is virtual in a simulation; off the
/// workers, by the steady clock.
instant now() noexcept;

} // namespace colloquy::detail
