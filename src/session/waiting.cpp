// How a role waits when the fast path does not apply.

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/source.hpp>
#include <runtime/spinning.hpp>

namespace colloquy::detail {
namespace {

/// How long a role looks at its channel before it parks.
constexpr duration spin_time = std::chrono::microseconds{2};
/// After this many spins in a row have been wasted, a role spins only now and then.
constexpr std::uint8_t max_wasted_spins = 4;
constexpr std::uint8_t waits_between_tries = 32;

} // namespace

void port::park(job& sleeper, wait_code code) noexcept {
  waiter = &sleeper;
  waiting.store(code);
}

bool port::unpark() noexcept { return waiting.exchange(waits::nothing) != waits::nothing; }

void port::wake(wait_code seen) noexcept {
  if (seen != waits::nothing && waiting.compare_exchange_strong(seen, waits::nothing)) {
    waiter->home->send(*waiter);
  }
}

void port::wake_anyway() noexcept {
  if (unpark()) {
    waiter->home->send(*waiter);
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
  } else if (ready) {
    wasted_spins_ = 0;
  }
}

port::verdict port::wait(fiber& runner, wait_code expected, probe look, void* op) noexcept {
  session& shared = owner();
  worker& here = *runner.home;
  const auto over = [&](verdict found) {
    runner.action = nullptr;
    return found;
  };
  const auto parked = [&] {
    runner.wait_on(this);
    if (shared.timed() || own_limit != no_own_limit) {
      runner.time_wait();
    }
    return verdict::parked;
  };
  if (const stop_request* const request = runner.pending_stop()) {
    kill(request->cause);
  }

  for (;;) {
    // In each case: publish the wait before looking again, or news between the two looks would wake
    // nobody.
    if (shared.claimed()) {
      unwinding::explain(nullptr);
      if (shared.cause() != nullptr) {
        return over(verdict::killed);
      }
      park(runner, waits::end | waits::admission);
      if (shared.cause() == nullptr) {
        return parked();
      }
    } else if (!shared.admits(here)) {
      // A sender probably has room, so the channel's timeout is not for this wait.
      park(runner, (waits::is_room(expected) ? waits::home : expected) | waits::admission);
      if (!shared.claimed() && !shared.admits(here)) {
        shared.ask_to_share();
        return parked();
      }
    } else if (shared.solo() == runner.fast_home()) {
      return over(verdict::solo);
    } else if (!here.spend()) {
      here.push_back(runner);
      return parked();
    } else {
      wait_code code = look(op, shared);
      if (code != waits::nothing) {
        spin(here, look, op);
        code = look(op, shared);
      }
      if (code == waits::nothing) {
        return over(verdict::ready);
      }
      park(runner, code);
      if (look(op, shared) == code && !shared.claimed()) {
        return parked();
      }
    }
    if (!unpark()) {
      return parked();
    }
  }
}

router::sighting router::peek(session& owner, std::size_t role, std::size_t state) noexcept {
  const protocol_view& protocol = owner.kind().protocol;
  const std::span<const move> moves = protocol.machine(role).from(state);
  port& own = owner.port_of(role);
  bool one_sender = true;
  bool may_come = false;
  for (std::size_t i = 0; i < moves.size(); ++i) {
    // Start at another move each time, so that one busy sender cannot shut out the others.
    const move& step = moves[(i + own.turn) % moves.size()];
    const std::uint32_t tag = owner.cursor(session::cursor_offset(protocol, step.lane))->tag.load();
    if (tag == slot::tag_of(step.act.label)) {
      ++own.turn;
      return {&step, waits::nothing};
    }
    may_come = may_come || tag == slot::empty;
    one_sender = one_sender && step.lane == moves[0].lane;
  }
  own.receiving_in = static_cast<std::uint32_t>(state);
  return {nullptr, !may_come    ? waits::nothing
                   : one_sender ? waits::message_from(moves[0].act.peer)
                                : waits::anything};
}

wait_code router::probe(session& owner, std::size_t role) noexcept {
  while (found_ == nullptr) {
    const auto [arrived, awaited] = peek(owner, role, state_);
    if (arrived == nullptr) {
      return awaited;
    }
    if (arrived->act.implicit) {
      slot*& cursor = owner.cursor(session::cursor_offset(owner.kind().protocol, arrived->lane));
      slot& announcement = *std::exchange(cursor, cursor->next());
      owner.signal(owner.solo(), announcement, slot::empty, arrived->act.peer,
                   waits::room_to(role));
      state_ = arrived->target;
    } else {
      found_ = arrived;
    }
  }
  return waits::nothing;
}

const move& router::found(session& owner, std::size_t role) const {
  if (found_ == nullptr) {
    const protocol_view& protocol = owner.kind().protocol;
    const move& first = protocol.machine(role).from(state_)[0];
    const slot& next = *owner.cursor(session::cursor_offset(protocol, first.lane));
    owner.port_of(role).reject(state_, first.act.peer, next.tag.load());
  }
  return *found_;
}

} // namespace colloquy::detail
