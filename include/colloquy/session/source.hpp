#pragma once

// A source finds the next message of a receiving state.

#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/slot.hpp>

#include <cstddef>
#include <new>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Moves the message out of the slot at `cursor`, frees the slot and tells the sender.
template <class Label, bool SenderMaySplit>
COLLOQUY_DETAIL_HOT inline Label pop(session& owner, worker* here, slot*& cursor,
                                     std::size_t sender, std::size_t receiver) {
  slot& full = *cursor;
  if constexpr (!std::is_trivially_destructible_v<Label>) {
    if (!session::take(here, full)) {
      owner.port_of(receiver).reject(none, sender, slot::taken);
    }
  }
  // Also if the move throws.
  const struct vacate {
    session& owner;
    worker* here;
    slot& full;
    Label* message;
    std::size_t sender, receiver;

    COLLOQUY_DETAIL_HOT ~vacate() {
      message->~Label();
      owner.signal<SenderMaySplit>(here, full, slot::empty, sender, waits::room_to(receiver));
    }
  } guard{owner,  here,    full, std::launder(static_cast<Label*>(full.payload(alignof(Label)))),
          sender, receiver};
  cursor = full.next();
  const handover<Label> arriving{*guard.message, &hold_here};
  return std::move(*guard.message);
}

/// For a state in which every message comes from one peer.
template <class Side, int State> class direct_source {
  using possible = inbound<Side, State>;
  static constexpr move first = Side::at(State).moves()[0];
  static constexpr std::size_t offset = session::cursor_offset(Side::protocol, first.lane);

public:
  static constexpr wait_code expected = waits::message_from(first.act.peer);
  static constexpr bool exact = true;

  COLLOQUY_DETAIL_HOT wait_code probe(session& owner) const noexcept {
    return owner.cursor(offset)->tag.load() != slot::empty ? waits::nothing : expected;
  }

  /// Which of `inbound`'s kinds has arrived.
  COLLOQUY_DETAIL_HOT std::size_t kind(session& owner) const {
    const std::uint32_t tag = owner.cursor(offset)->tag.load(std::memory_order_relaxed);
    for (std::size_t i = 0; i < possible::size; ++i) {
      if (tag == slot::tag_of(possible::kinds[i].act.label)) {
        return i;
      }
    }
    // Read in order this time: if a kill has changed the tag, its cause must be seen too.
    owner.port_of(Side::role).reject(State, first.act.peer, owner.cursor(offset)->tag.load());
  }

  template <class Label> COLLOQUY_DETAIL_HOT Label take(session& owner, worker* here) const {
    return pop < Label, Side::protocol.strands_of(first.act.peer) !=
                            0 > (owner, here, owner.cursor(offset), first.act.peer, Side::role);
  }
};

/// Follows the automaton at run time, past announcements, over several peers and to a crash.
class router {
public:
  explicit router(std::size_t state) noexcept : state_{state} {}

  struct sighting {
    const move* arrived; ///< If null, and nothing is awaited, what has come cannot come here.
    wait_code awaited;
  };
  /// Looks at the channels of one state, and takes nothing.
  static sighting peek(session& owner, std::size_t role, std::size_t state) noexcept;

  wait_code probe(session& owner, std::size_t role) noexcept;
  /// Throws if what has come is not what can come.
  [[nodiscard]] const move& found(session& owner, std::size_t role) const;

private:
  std::size_t state_;
  const move* found_ = nullptr;
};

template <class Side, int State> class routed_source {
  using possible = inbound<Side, State>;

public:
  static constexpr wait_code expected = waits::message_from(Side::at(State).moves()[0].act.peer);
  static constexpr bool exact = false;

  wait_code probe(session& owner) noexcept { return router_.probe(owner, Side::role); }

  [[nodiscard]] std::size_t kind(session& owner) const {
    const move& arrived = router_.found(owner, Side::role);
    std::size_t i = 0;
    while (possible::kinds[i].act.label != arrived.act.label ||
           possible::kinds[i].target != arrived.target) {
      ++i;
    }
    return i;
  }

  template <class Label> Label take(session& owner, [[maybe_unused]] worker* here) const {
    const move& arrived = router_.found(owner, Side::role);
    if constexpr (is_crashed<Label>) {
      return {receive_crash(owner, arrived)};
    } else {
      return pop<Label, Side::protocol.has_strands()>(
          owner, here, owner.cursor(session::cursor_offset(Side::protocol, arrived.lane)),
          arrived.act.peer, Side::role);
    }
  }

private:
  router router_{static_cast<std::size_t>(State)};
};

/// For a message that is only passing through.
template <class Label, class Source>
COLLOQUY_DETAIL_HOT inline stowed<Label> take_stowed(const Source& from, session& owner,
                                                     worker* here) {
  if constexpr (bulky<Label>) {
    return {std::in_place, [&] { return from.template take<Label>(owner, here); }};
  } else {
    return from.template take<Label>(owner, here);
  }
}

template <class Side, int State>
using source = std::conditional_t<Side::at(State).receives_directly(), direct_source<Side, State>,
                                  routed_source<Side, State>>;

} // namespace colloquy::detail
