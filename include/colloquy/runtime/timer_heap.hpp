#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <vector>

namespace colloquy::detail {

class fiber;

/// Fibers by the time at which each wants to be looked at. Unlike `std::priority_queue`, it can
/// move and remove an entry.
class timer_heap {
public:
  [[nodiscard]] instant earliest() const noexcept {
    return entries_.empty() ? end_of_time : entries_.front().due;
  }

  /// Makes `owner` due at `due`, unless it already is earlier.
  void advance(fiber& owner, instant due);
  void remove(fiber& owner) noexcept;
  fiber& pop() noexcept;

private:
  struct entry {
    instant due;
    fiber* owner;
  };
  void settle(std::size_t hole, entry placed) noexcept;

  std::vector<entry> entries_;
};

} // namespace colloquy::detail
