#pragma once

// The links of a chain of steps. Each has:
//   expected      what it will probably wait for
//   exact         whether being woken on the fast path proves that it is ready
//   probe         what it still waits for; may be called many times, and answers `nothing` if it
//                 has killed the session
// and, once it is ready, one of:
//   commit        does the work, for a link that leaves an endpoint in the next state;
//                 `inert` says that this runs none of the user's code, which could kill the session
//   yield         does the work and makes the result, for a link that ends a chain

#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/session/closed.hpp>
#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/received.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/source.hpp>

#include <cstddef>
#include <new>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Moves `message` into a slot, and gives the endpoints in it away.
template <class Label> COLLOQUY_DETAIL_HOT inline void send_into(void* payload, Label& message) {
  const handover<Label> leaving{message, &give_away};
  ::new (payload) Label(std::move(message));
}

/// Sends a `Label` as move number `Move` of the protocol.
template <class Side, std::size_t Move, class Label> class sending {
  static constexpr move step = Side::protocol.moves[Move];
  static constexpr std::size_t offset = session::cursor_offset(Side::protocol, step.lane);
  static constexpr bool may_be_dropped = Side::protocol.may_crash(step.act.peer);
  static constexpr bool peer_splits = Side::protocol.strands_of(step.act.peer) != 0;

public:
  static constexpr wait_code expected = waits::room_to(step.act.peer);
  static constexpr bool exact = true;
  static constexpr bool inert = std::is_trivially_copyable_v<Label>;

  template <class... Args>
  explicit sending(std::in_place_t /*build*/, Args&&... args)
      : message_(detail::stow_new<Label>(std::forward<Args>(args)...)) {}

  [[nodiscard]] const Label& message() const noexcept { return detail::unstow(message_); }

  COLLOQUY_DETAIL_HOT wait_code probe(session& owner) const noexcept {
    if constexpr (may_be_dropped) {
      if (has_crashed(owner, step.act.peer)) {
        return waits::nothing;
      }
    }
    return owner.cursor(offset)->tag.load() == slot::empty ? waits::nothing : expected;
  }

  COLLOQUY_DETAIL_HOT void commit(session& owner, [[maybe_unused]] worker* here) {
    if constexpr (may_be_dropped) {
      if (has_crashed(owner, step.act.peer)) {
        send_unless_crashed(owner, Side::protocol.moves[Move], nullptr);
        // Now, because the rest of the chain may wait for the session of an endpoint in it.
        [[maybe_unused]] const stowed<Label> dropped(std::move(message_));
        return;
      }
    }
    slot& vacant = *owner.cursor(offset);
    send_into(vacant.payload(alignof(Label)), detail::unstow(message_));
    owner.cursor(offset) = vacant.next();
    if constexpr (may_be_dropped || Side::protocol.may_crash(Side::role)) {
      send_unless_crashed(owner, Side::protocol.moves[Move], &vacant);
    } else {
      owner.signal<peer_splits>(here, vacant, slot::tag_of(step.act.label), step.act.peer,
                                waits::message_from(Side::role));
    }
  }

private:
  stowed<Label> message_;
};

template <class Side, int State> class receiving : public source<Side, State> {
  using message = typename inbound<Side, State>::template message<0>;
  using next = typename inbound<Side, State>::template next<0>;

public:
  template <class Hold>
  COLLOQUY_DETAIL_HOT received<message, next> yield(session& owner, worker* here, Hold& held) {
    (void)this->kind(owner);
    if constexpr (received_on_heap<message>) {
      return {detail::take_stowed<message>(*this, owner, here), next{held.release()}};
    } else {
      return {this->template take<message>(owner, here), next{held.release()}};
    }
  }
};

template <class Side, int State, class Target> class receiving_into : public source<Side, State> {
  using message = typename inbound<Side, State>::template message<0>;

public:
  static constexpr bool inert =
      std::is_trivially_copyable_v<message> && std::is_trivially_copyable_v<Target>;

  explicit receiving_into(Target& target) noexcept : target_{&target} {}

  COLLOQUY_DETAIL_HOT void commit(session& owner, worker* here) {
    (void)this->kind(owner);
    if constexpr (std::is_same_v<Target, std::optional<message>> &&
                  !std::is_move_assignable_v<message>) {
      target_->emplace(detail::unstow(detail::take_stowed<message>(*this, owner, here)));
    } else {
      *target_ = detail::unstow(detail::take_stowed<message>(*this, owner, here));
    }
  }

private:
  Target* target_;
};

/// For a state in which a message and its sender's crash lead to the same next one.
template <class Side, int State, class Label>
class receiving_unless_crashed : public source<Side, State> {
public:
  static constexpr bool inert = false;

  explicit receiving_unless_crashed(std::optional<Label>& target) noexcept : target_{&target} {}

  void commit(session& owner, worker* here) {
    with_index<2>(this->kind(owner), [&](auto kind) {
      using message = typename inbound<Side, State>::template message<kind>;
      if constexpr (is_crashed<message>) {
        (void)this->template take<message>(owner, here);
        target_->reset();
      } else {
        target_->emplace(detail::unstow(detail::take_stowed<message>(*this, owner, here)));
      }
    });
  }

private:
  std::optional<Label>* target_;
};

template <class Side, class T> class closing {
public:
  static constexpr wait_code expected = waits::end;
  static constexpr bool exact = true;

  template <class... Args>
  explicit closing(std::in_place_t /*build*/, Args&&... args)
      : value_(detail::stow_new<value_of<T>>(std::forward<Args>(args)...)) {}

  wait_code probe(session& owner) noexcept {
    if (!std::exchange(arrived_, true)) {
      if constexpr (Side::protocol.may_crash(Side::role)) {
        arrive_unless_crashed(owner.port_of(Side::role));
      } else {
        owner.port_of(Side::role).arrive();
      }
    }
    return owner.ended() ? waits::nothing : expected;
  }

  template <class Hold> closed<T> yield(session& /*owner*/, worker* /*here*/, Hold& held) {
    held.release()->leave();
    return prover::prove<T>(std::move(value_));
  }

private:
  stowed<value_of<T>> value_;
  bool arrived_ = false;
};

/// A link with a timeout of its own.
template <class Link> struct timed : Link {
  timed(Link&& link, duration own) : Link{std::move(link)}, limit{own} {}
  duration limit;
};

template <class Link> inline constexpr bool is_timed = false;
template <class Link> inline constexpr bool is_timed<timed<Link>> = true;

template <class Link> using timed_link = std::conditional_t<is_timed<Link>, Link, timed<Link>>;

/// `link` under `limit`, unless it already has a timeout.
template <class Link>
  requires(!std::is_reference_v<Link>)
timed_link<Link> under(Link&& link, duration limit) {
  if constexpr (is_timed<Link>) {
    return std::forward<Link>(link);
  } else {
    return {std::forward<Link>(link), limit};
  }
}

} // namespace colloquy::detail
