#pragma once

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>

#include <concepts>
#include <utility>

namespace colloquy::detail {

/// Waits on a port until `look` finds nothing more to wait for. Yields false if the session was
/// killed. It serves the steps whose state is known only at run time.
template <std::invocable<session&> Look> class probing {
public:
  probing(port& own, wait_code expected, Look look)
      : own_{own}, expected_{expected}, look_{std::move(look)} {}

  bool colloquy_start(fiber& runner) {
    runner_ = &runner;
    return try_now();
  }

  bool colloquy_finish(fiber& /*runner*/) const noexcept { return own_.cause() == nullptr; }

private:
  static wait_code probe(void* self, session& shared) noexcept {
    return static_cast<probing*>(self)->look_(shared);
  }

  bool try_now() noexcept {
    runner_->context = this;
    runner_->action = [](job& woken) noexcept {
      if (static_cast<probing*>(woken.context)->try_now()) {
        woken.home->resume(woken);
      }
    };
    const port::verdict found = own_.wait(*runner_, expected_, &probe, this);
    if (found == port::verdict::parked) {
      return false;
    }
    if (const wait_code code = found == port::verdict::solo ? look_(own_.owner()) : waits::nothing;
        code != waits::nothing) {
      own_.park(*runner_, code);
      runner_->wait_on(&own_);
      runner_->time_wait();
      return false;
    }
    runner_->action = nullptr;
    return true;
  }

  port& own_;
  wait_code expected_;
  Look look_;
  fiber* runner_ = nullptr;
};

} // namespace colloquy::detail
