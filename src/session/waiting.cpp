// How a role waits when the fast path does not apply.
//
// `port::await` goes round a loop. If the session has been killed, or the role has crashed, it says
// so. If a kill is half done, or the session is solo on another worker, the role parks until that
// changes. If the session is solo here, the caller uses plain accesses. In a shared session the
// role looks at its channel, spins for a moment, and parks.
//
// To *park* is to publish what the role waits for, in `waiting`. The role then looks once more, and
// unparks if the wait is over. Whoever resets `waiting` to `nothing` owns the wake-up, so the fiber
// is queued exactly once. handshake.pml models this.

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>
#include <runtime/spinning.hpp>

namespace colloquy::detail {
namespace {

/// How long a role looks at its channel before it parks.
constexpr duration spin_time = std::chrono::microseconds{2};
/// After this many spins in a row have been wasted, a role spins only now and then.
constexpr std::uint8_t max_wasted_spins = 4;
constexpr std::uint8_t waits_between_tries = 32;
/// A role that has taken this many like steps in a row is in a stream. If it catches up with its
/// peer, it leaves the ring alone for `slip_time`. The peer then fills or empties whole cache
/// lines, and does not lose each line to this role's reads.
constexpr unsigned least_stream = 8;
constexpr duration slip_time = std::chrono::nanoseconds{500};

void queue(job& woken) noexcept {
  // No fiber outlives its worker. The waiter of a destroyed bridge may, and then only frees itself.
  if (!woken.home->send(woken)) {
    woken.action(woken);
  }
}

} // namespace

void port::park(job& sleeper, wait_code code) noexcept {
  waiter = &sleeper;
  waiting.store(code);
}

bool port::unpark() noexcept { return waiting.exchange(waits::nothing) != waits::nothing; }

void port::wake(wait_code seen) noexcept {
  if (seen != waits::nothing && waiting.compare_exchange_strong(seen, waits::nothing)) {
    queue(*waiter);
  }
}

void port::wake_anyway() noexcept {
  if (unpark()) {
    queue(*waiter);
  }
}

void port::spin(const worker& here, probe look, void* op) noexcept {
  if (wasted_spins_ >= max_wasted_spins) {
    if (++wasted_spins_ < waits_between_tries) {
      return;
    }
  }
  bool ready = false;
  if (!spin_until(spin_time, [&] {
        ready = look(op, owner()) == waits::nothing;
        return ready || here.has_work();
      })) {
    wasted_spins_ = std::min<std::uint8_t>(wasted_spins_ + 1, max_wasted_spins);
  } else if (ready && wasted_spins_ != 0) {
    wasted_spins_ = 0;
  }
}

bool port::begin_step(port* own, fiber& runner, fiber::attempt go_on, void* op) {
  if (own == nullptr) {
    return runner.go_on();
  }
  runner.timer.restart();
  if (own->holder() != &runner) {
    hold_here(*own);
  }
  session& whole = own->owner();
  if (whole.is_unused()) {
    (void)whole.admits(*runner.home);
  }
  // In any other mode, `await` counts the step.
  if (whole.solo() == runner.home && !runner.go_on()) {
    runner.retry_with(go_on, op);
    runner.suspend_in(*own);
    return false;
  }
  return go_on(op, runner);
}

port::verdict port::await_link(fiber& runner, wait_code expected, probe look, const void* link,
                               fiber::attempt again, void* chain) noexcept {
  void* const op = const_cast<void*>(link); // NOLINT(*-const-cast): `look` knows its type
  session& whole = owner();
  verdict found =
      whole.solo() == runner.home ? verdict::solo : await(runner, *this, expected, look, op);
  if (found == verdict::solo) {
    if (const wait_code code = look(op, whole); code != waits::nothing) {
      park_at_home(runner, code, has_timeout(whole));
      found = verdict::parked;
    }
  }
  if (found == verdict::parked) {
    runner.retry_with(again, chain);
  }
  return found;
}

port::verdict port::await(fiber& runner, wait& as, wait_code expected, probe look,
                          void* op) noexcept {
  session& whole = owner();
  worker& here = *runner.home;
  const auto parked = [&] {
    runner.suspend_in(as);
    if (has_timeout(whole)) {
      runner.time_wait();
    }
    return verdict::parked;
  };
  const auto evicted = [&] { return whole.crashes() != nullptr && cause() != nullptr; };

  if (!runner.go_on()) {
    return parked();
  }

  for (;;) {
    // In each case: publish the wait before looking again, or news between the two looks would wake
    // nobody.
    if (whole.claimed()) {
      unwinding::explain(nullptr);
      if (whole.cause() != nullptr) {
        return verdict::killed;
      }
      park(runner, waits::end | waits::admission);
      if (whole.cause() == nullptr) {
        return parked();
      }
    } else if (evicted()) {
      return verdict::killed;
    } else if (!whole.admits(here)) {
      // A sender probably has room, so it waits for `home`, to which no channel's timeout applies.
      park(runner, (waits::is_room(expected) ? waits::home : expected) | waits::admission);
      if (!whole.claimed() && !whole.admits(here)) {
        whole.ask_to_share();
        return parked();
      }
    } else if (whole.solo() == &here) {
      return verdict::solo;
    } else {
      const bool streaming = runner.repeats(expected) >= least_stream;
      wait_code code = look(op, whole);
      if (code != waits::nothing) {
        if (streaming) {
          (void)spin_until<1>(slip_time, [&] { return here.has_work(); });
        }
        spin(here, look, op);
        code = look(op, whole);
      }
      if (code == waits::nothing) {
        return verdict::ready;
      }
      park(runner, code);
      if (look(op, whole) == code && !whole.claimed() && !evicted()) {
        return parked();
      }
    }
    if (!unpark()) {
      return parked();
    }
  }
}

} // namespace colloquy::detail
