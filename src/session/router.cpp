// Receiving where the next message is found at run time: in a state with several senders, an
// announcement or a crash.
//
// `peek` looks at the head of each channel of the state, for a message that one of its moves
// receives. `probe` repeats that, consuming announcements and following the automaton, until it
// finds a real message or must wait. If no channel is empty and none has such a message, then a
// kill has destroyed the message or a remote role has broken the protocol, and `found` throws.

#include "crash_table.hpp"

#include <colloquy/session/source.hpp>
#include <runtime/this_thread.hpp>

#include <algorithm>
#include <span>
#include <utility>

namespace colloquy::detail {
namespace {

/// Whether some path from `state` receives the message with that `tag` on `lane`.
bool can_receive_later(const machine_view& machine, std::size_t state, std::size_t lane,
                       std::uint32_t tag) {
  plain_vector<std::size_t> reached{state};
  for (std::size_t i = 0; i < reached.size(); ++i) { // NOLINT(modernize-loop-convert): it grows
    for (const move& step : machine.from(reached[i])) {
      if (step.lane == lane && slot::tag_of(step.act.label) == tag) {
        return true;
      }
      intern(reached, step.target);
    }
  }
  return false;
}

} // namespace

wait_code site::probe(void* where, session& owner) noexcept {
  const site& self = *static_cast<const site*>(where);
  return self.is_empty(owner, nullptr) == waits::is_room(self.awaited) ? waits::nothing
                                                                       : self.awaited;
}

void site::reject(session& owner) const {
  // Read in order this time: if a kill has changed the tag, its cause must be seen too.
  owner.port_of(role()).reject(state, peer(), cursor(owner)->tag.load());
}

router::sighting router::peek(session& owner, std::size_t role, std::size_t state) noexcept {
  const protocol_view& protocol = owner.kind().protocol;
  const std::span<const move> moves = protocol.machine(role).from(state);
  port& own = owner.port_of(protocol.port_number(role, moves[0].act.strand));
  bool one_sender = true;
  bool may_come = false;
  for (std::size_t i = 0; i < moves.size(); ++i) {
    // Start at another move each time, so that one busy sender cannot shut out the others.
    const move& step = moves[(i + own.turn) % moves.size()];
    const bool revealed = step.act.crash && owner.crashes()->is_revealed(step);
    std::uint32_t tag = owner.cursor(session::cursor_offset(protocol, step.lane))->tag.load();
    if (step.act.crash && tag == slot::finished) {
      owner.crashes()->on_ended_early(step, state);
      tag = slot::empty;
    }
    if (tag == slot::tag_of(step.act.label) || (revealed && tag == slot::empty)) {
      ++own.turn;
      return {&step, waits::nothing};
    }
    may_come = may_come || tag == slot::empty;
    one_sender = one_sender && step.lane == moves[0].lane;
  }
  own.receiving_in = static_cast<std::uint32_t>(state);
  const wait_code any = moves[0].act.strand == 0 ? waits::anything : waits::message_in(state);
  return {nullptr, !may_come    ? waits::nothing
                   : one_sender ? waits::message_from(moves[0].act.peer)
                                : any};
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
      owner.signal(owner.solo(), announcement, slot::empty, owner.port_of(arrived->act.peer),
                   waits::room_to(role));
      state_ = arrived->target;
      running_fiber()->timer.restart();
    } else {
      found_ = arrived;
    }
  }
  return waits::nothing;
}

const move& router::found(session& owner, std::size_t role) const {
  if (found_ == nullptr) {
    const protocol_view& protocol = owner.kind().protocol;
    const auto tag_at = [&](const move& step) {
      return owner.cursor(session::cursor_offset(protocol, step.lane))->tag.load();
    };
    // Blame the likeliest sender: one whose message can never be received, or else one that has
    // ended, which it may have done rightly. A message that can be received later is only early.
    const machine_view machine = protocol.machine(role);
    const auto guilt = [&](const move& step) {
      const std::uint32_t tag = tag_at(step);
      return tag >= slot::finished ? 1 : can_receive_later(machine, state_, step.lane, tag) ? 0 : 2;
    };
    const move& culprit = *std::ranges::max_element(machine.from(state_), {}, guilt);
    owner.port_of(role).reject(state_, culprit.act.peer, tag_at(culprit));
  }
  return *found_;
}

} // namespace colloquy::detail
