#pragma once

// A source finds the next message of a receiving state, and is the base of the links that receive.
// `probe` says what is still awaited, `kind` which message has come, and `take` moves it out.

#include <colloquy/runtime/stowed.hpp>
#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/site.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// For a state in which every message comes from one peer.
template <class Side, int State> class direct_source {
  using possible = inbound<Side, State>;
  static constexpr site where =
      site::of(Side::protocol, Side::role, State, Side::at(State).moves()[0]);
  static constexpr bool peer_splits = Side::protocol.strands_of(where.peer()) != 0;

public:
  static constexpr const site& ring = where;
  static constexpr wait_code expected = where.awaited;
  static constexpr bool exact = true;

  COLLOQUY_DETAIL_HOT static wait_code probe(session& owner, const worker* here) noexcept {
    return where.is_empty(owner, here) ? expected : waits::nothing;
  }

  /// Which of `inbound`'s kinds has arrived.
  COLLOQUY_DETAIL_HOT static std::size_t kind(session& owner) {
    const std::uint32_t tag = load_relaxed(where.cursor(owner)->tag);
    for (std::size_t i = 0; i < possible::size; ++i) {
      if (tag == slot::tag_of(possible::kinds[i].act.label)) {
        return i;
      }
    }
    where.reject(owner);
  }

  /// As `site::pop`.
  template <class Label, class Result = Label, class... Before>
  COLLOQUY_DETAIL_HOT static Result take(session& owner, worker* here, Before... before) {
    return where.template pop<Label, peer_splits, Result>(owner, here, before...);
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

/// For any other state: a `router` finds the message.
template <class Side, int State> class routed_source {
  using possible = inbound<Side, State>;

public:
  static constexpr wait_code expected = waits::message_from(Side::at(State).moves()[0].act.peer);
  static constexpr bool exact = false;

  wait_code probe(session& owner, const worker* /*here*/) noexcept {
    return router_.probe(owner, Side::role);
  }

  [[nodiscard]] std::size_t kind(session& owner) const {
    const move& arrived = router_.found(owner, Side::role);
    std::size_t i = 0;
    while (possible::kinds[i].act.label != arrived.act.label ||
           possible::kinds[i].target != arrived.target) {
      ++i;
    }
    return i;
  }

  template <class Label, class Result = Label, class... Before>
  Result take(session& owner, [[maybe_unused]] worker* here, Before... before) const {
    const move& arrived = router_.found(owner, Side::role);
    if constexpr (is_crashed<Label>) {
      return Result(before..., Label{receive_crash(owner, arrived)});
    } else {
      return site::of(Side::protocol, Side::role, State, arrived)
          .template pop<Label, Side::protocol.has_strands(), Result>(owner, here, before...);
    }
  }

private:
  router router_{static_cast<std::size_t>(State)};
};

/// As `Source::take`, for a message that will be moved again: a bulky one stays off the stack.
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
