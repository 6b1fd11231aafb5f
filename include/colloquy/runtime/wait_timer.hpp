#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/timer_heap.hpp>
#include <colloquy/support/linked_list.hpp>

namespace colloquy::detail {

class fiber;

/// Times one fiber's waits. It stays set when a wait ends, which is cheaper than removing it from
/// the heap. When it fires, it asks whatever the fiber then waits in whether that has expired, and
/// sets itself for the time that the wait names.
class wait_timer final : public timer, public list_link {
public:
  explicit wait_timer(fiber& owner) noexcept : owner_{owner} {}

  /// The fiber has made progress, so the next wait is a new one. Without this, a fiber that is
  /// woken in vain and suspends again is still in the same wait.
  void restart() noexcept { since_ = end_of_time; }
  /// For the worker: a wait that has no start yet began at `time`.
  void stamp(instant time) noexcept;

  void fire(instant time) noexcept override;
  /// The fiber has ended.
  void stop() noexcept {
    if (linked() || is_set()) [[unlikely]] {
      withdraw();
    }
  }

private:
  void withdraw() noexcept;

  fiber& owner_;
  instant since_ = end_of_time;
};

} // namespace colloquy::detail
