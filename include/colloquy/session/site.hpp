#pragma once

// What sending and receiving do to a ring. Nothing here depends on the protocol's type, so all the
// steps that carry one label share their code, unless it is inlined.

#include <colloquy/runtime/handover.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/slot.hpp>

#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Moves `message` into a slot, and gives the endpoints in it away.
template <class Label> COLLOQUY_DETAIL_HOT inline void send_into(void* payload, Label& message) {
  const handover<Label> leaving{message, &give_away};
  ::new (payload) Label(std::move(message));
}

/// How a move carries its message, if copying a word or half of one is all that it takes.
enum class word_copy : unsigned char { no, send, receive_whole, receive_half };

/// Where in a session one move happens: the offsets of the cursor and the port that it touches, and
/// the codes that it waits for and signals. These are the same in every session of a protocol, so a
/// site can be a constant. In its members, `here` is the session's `solo()`.
struct site {
  std::uint32_t cursor_offset;
  std::uint32_t tag;
  std::uint32_t peer_offset; ///< Of the peer's own port.
  wait_code awaited;         ///< What the move may have to wait for.
  wait_code signalled;       ///< What the peer may wait for, and the move brings about.
  std::uint32_t state;       ///< For the report of a violation.

  static constexpr site of(const protocol_view& protocol, std::size_t role, std::size_t state,
                           const move& step) noexcept {
    const bool sends = step.act.way == direction::send;
    return {static_cast<std::uint32_t>(session::cursor_offset(protocol, step.lane)),
            slot::tag_of(step.act.label),
            static_cast<std::uint32_t>(session::port_offset(step.act.peer)),
            sends ? waits::room_to(step.act.peer) : waits::message_from(step.act.peer),
            sends ? waits::message_from(role) : waits::room_to(role),
            static_cast<std::uint32_t>(state)};
  }

  [[nodiscard]] constexpr std::size_t role() const noexcept { return waits::peer_of(signalled); }
  [[nodiscard]] constexpr std::size_t peer() const noexcept { return waits::peer_of(awaited); }

  [[nodiscard]] COLLOQUY_DETAIL_HOT slot*& cursor(session& owner) const noexcept {
    return owner.cursor(cursor_offset);
  }

  [[nodiscard]] COLLOQUY_DETAIL_HOT bool is_empty(session& owner,
                                                  const worker* here) const noexcept {
    const slot& next = *cursor(owner);
    return (here != nullptr ? load_relaxed(next.tag) : next.tag.load()) == slot::empty;
  }

  /// As a `port::probe`.
  static wait_code probe(void* where, session& owner) noexcept;

  /// What is in the slot cannot come here. Throws the cause.
  [[noreturn]] void reject(session& owner) const;

  /// Sends `message` into the next slot. Returns that slot, whose tag is not set yet.
  template <class Label> COLLOQUY_DETAIL_HOT slot& fill(session& owner, Label& message) const {
    slot*& next = cursor(owner);
    slot& vacant = *next;
    detail::send_into(vacant.payload(alignof(Label)), message);
    next = vacant.next();
    return vacant;
  }

  /// The same, and tells the receiver.
  template <class Label, bool PeerMaySplit>
  COLLOQUY_DETAIL_HOT void push(session& owner, worker* here, Label& message) const {
    owner.signal<PeerMaySplit>(here, fill(owner, message), tag, owner.port_at(peer_offset),
                               signalled);
  }

  /// Moves the message out of the next slot, frees the slot and tells the sender. The result is
  /// built from `before` and the message.
  template <class Label, bool PeerMaySplit, class Result = Label, class... Before>
  COLLOQUY_DETAIL_HOT Result pop(session& owner, worker* here, Before... before) const {
    slot*& next = cursor(owner);
    slot& full = *next;
    if constexpr (!std::is_trivially_destructible_v<Label>) {
      if (!session::claim_payload(here, full)) {
        owner.port_of(role()).reject(none, peer(), slot::claimed);
      }
    }
    // A destructor frees the slot, so that it is freed even if the move throws.
    const struct vacate {
      session& owner;
      worker* here;
      slot& full;
      Label* message;
      const site& where;

      COLLOQUY_DETAIL_HOT ~vacate() {
        message->~Label();
        owner.signal<PeerMaySplit>(here, full, slot::empty, owner.port_at(where.peer_offset),
                                   where.signalled);
      }
    } guard{owner, here, full, std::launder(static_cast<Label*>(full.payload(alignof(Label)))),
            *this};
    next = full.next();
    const handover<Label> arriving{*guard.message, &hold_here};
    return Result(before..., std::move(*guard.message));
  }
};

/// A step that is one move, and needs nothing but a ring: no announcement, copy or crash.
struct direct_step {
  bool exists = false;
  bool peer_splits = false;
  int next = 0;
  std::size_t label = 0;
  site where{};
};

/// The one such step in `state` that sends `label`, or the only one that receives.
/// Most steps are found here, which costs the compiler far less than the general search.
constexpr direct_step find_direct_step(const protocol_view& protocol, std::size_t role, int state,
                                       direction way, std::size_t label) {
  if (state < 0) {
    return {};
  }
  const std::size_t* const starts = protocol.starts + protocol.first_states[role];
  // Not a pointer: under its sanitizer, GCC cannot compare one with null during compilation.
  std::size_t found = none;
  for (std::size_t i = starts[state]; i < starts[state + 1]; ++i) {
    if (way == direction::receive || protocol.moves[i].act.label == label) {
      if (found != none) {
        return {};
      }
      found = i;
    }
  }
  if (found == none) {
    return {};
  }
  const move& step = protocol.moves[found];
  if (step.act.way != way || step.act.implicit || step.act.crash) {
    return {};
  }
  const std::size_t after = starts[step.target];
  if ((after != starts[step.target + 1] && protocol.moves[after].act.implicit &&
       protocol.moves[after].act.way == direction::send) ||
      (way == direction::send && (protocol.may_crash(role) || protocol.may_crash(step.act.peer)))) {
    return {};
  }
  return {true, protocol.strands_of(step.act.peer) != 0, static_cast<int>(step.target),
          step.act.label, site::of(protocol, role, static_cast<std::size_t>(state), step)};
}

} // namespace colloquy::detail
