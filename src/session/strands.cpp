// Splitting a role into the strands of a `par`, and joining them.
//
// Each strand has a port of its own from the session's start. A split *retires* the role's port,
// which leaves it spent and without a holder, and *revives* the port of each strand, with a
// reference to the session. A join does the reverse. Meanwhile the retired port's `phase` is the
// state in which it split, which is how `splits_of` finds its strands.

#include <colloquy/runtime/stop_state.hpp>
#include <colloquy/session/strands.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <stdexcept>

namespace colloquy::detail {
namespace {

/// The caller releases the port's reference, once the ports that replace it have theirs.
void retire(port& own) noexcept {
  own.spent.store(true, std::memory_order_relaxed);
  clear_holder(own);
}

void revive(port& own) noexcept {
  own.retain();
  own.spent.store(false, std::memory_order_relaxed);
  own.phase.store(port::playing);
  hold_here(own);
}

} // namespace

std::span<const move> splits_of(const port& whole) noexcept {
  const std::uint32_t phase = whole.phase.load();
  if (phase >= port::gone) {
    return {};
  }
  return whole.owner().kind().protocol.machine(whole.role()).from(phase);
}

port& strand_at(const port& whole, const move& split) noexcept {
  session& owner = whole.owner();
  return owner.port_of(position{owner.kind().protocol, whole.role(), split.target}.port());
}

void split_port(port& whole, std::size_t state) noexcept {
  retire(whole);
  for (const move& each : whole.owner().kind().protocol.machine(whole.role()).from(state)) {
    revive(strand_at(whole, each));
  }
  whole.phase.store(static_cast<std::uint32_t>(state));
  whole.release();
}

port& join_ports(std::span<port* const> strands, std::size_t after) noexcept {
  session& owner = strands[0]->owner();
  port& whole = owner.port_of(position{owner.kind().protocol, strands[0]->role(), after}.port());
  for (port* const each : strands) {
    retire(*each);
    pass_watches(*each, whole);
  }
  revive(whole);
  for (port* const each : strands) {
    each->release();
  }
  return whole;
}

void require_one_session(std::span<port* const> strands) {
  const port& first = *strands[0];
  for (const port* const each : strands) {
    if (&each->owner() != &first.owner() || each->role() != first.role()) {
      const session_kind& kind = first.owner().kind();
      throw std::invalid_argument{
          to_string(say(kind.protocol.roles[first.role()],
                        " tried to join strands of different sessions of ", kind.name))};
    }
  }
}

void session::wake_strands(worker* here, std::size_t role, wait_code code) noexcept {
  const auto is_sender = [&](const move& step) {
    return waits::message_from(step.act.peer) == code;
  };
  for (port& each : strands_of(role)) {
    const wait_code waiting = each.waiting.load();
    if (waiting == code ||
        (waits::is_state(waiting) &&
         std::ranges::any_of(kind_.protocol.machine(role).from(waits::state_of(waiting)),
                             is_sender))) {
      here != nullptr ? each.wake_at_home(*here) : each.wake(waiting);
    }
  }
}

} // namespace colloquy::detail
