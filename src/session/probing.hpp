#pragma once

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>

#include <concepts>
#include <utility>

namespace colloquy::detail {

/// Waits on a port until `look` finds nothing more to wait for. Yields false if the session was
/// killed. It serves the waits whose state is known only at run time.
template <std::invocable<session&> Look> class probing {
public:
  /// The fiber waits as in a step. If `instead` is given, it waits in that, and does not come to
  /// hold the endpoint.
  probing(port& own, wait_code expected, Look look, wait* instead = nullptr)
      : own_{own}, as_{instead != nullptr ? *instead : own}, expected_{expected},
        look_{std::move(look)} {}

  bool colloquy_start(fiber& runner) {
    runner.timer.restart();
    if (&as_ == &own_) {
      hold_here(own_);
    }
    return try_now(runner);
  }

  bool colloquy_finish(fiber& /*runner*/) const noexcept { return own_.cause() == nullptr; }

private:
  static wait_code probe(void* self, session& owner) noexcept {
    return static_cast<probing*>(self)->look_(owner);
  }

  static bool again(void* self, fiber& runner) noexcept {
    return static_cast<probing*>(self)->try_now(runner);
  }

  bool try_now(fiber& runner) noexcept {
    const port::verdict found = own_.await(runner, as_, expected_, &probe, this);
    if (found != port::verdict::parked) {
      const wait_code code = found == port::verdict::solo ? look_(own_.owner()) : waits::nothing;
      if (code == waits::nothing) {
        return true;
      }
      own_.park(runner, code);
      runner.suspend_in(as_);
      runner.time_wait();
    }
    runner.retry_with(&again, this);
    return false;
  }

  port& own_;
  wait& as_;
  wait_code expected_;
  Look look_;
};

} // namespace colloquy::detail
