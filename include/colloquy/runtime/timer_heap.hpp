#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <vector>

namespace colloquy::detail {

/// Something that its worker calls at a time.
class timer {
public:
  /// The timer is due at `time`, and has been removed from the heap.
  virtual void fire(instant time) noexcept = 0;
  /// The timer has been removed without firing, because the worker has shut down.
  virtual void abandon() noexcept {}

  [[nodiscard]] bool is_set() const noexcept { return heap_index_ != none; }

protected:
  ~timer() = default;

private:
  friend class timer_heap;
  std::size_t heap_index_ = none;
};

/// A binary heap of timers, by the time at which each is due. Each timer knows its index, so unlike
/// `std::priority_queue` this can move and remove an entry.
class timer_heap {
public:
  [[nodiscard]] instant earliest() const noexcept {
    return entries_.empty() ? end_of_time : entries_.front().due;
  }

  /// Makes `owner` due at `due`, unless it already is earlier.
  void advance(timer& owner, instant due);
  void remove(timer& owner) noexcept;
  timer& pop() noexcept;

private:
  struct entry {
    instant due;
    timer* owner;
  };
  /// Stores `placed`, after moving the empty position `hole` up or down to where `placed` belongs.
  void sift(std::size_t hole, entry placed) noexcept;

  std::vector<entry> entries_;
};

} // namespace colloquy::detail
