#pragma once

// The links of a chain of steps. Except for `closing` and `link_table`, which do their own waiting,
// each has:
//   expected      what it will probably wait for
//   exact         whether being woken on the fast path proves that it is ready
//   ring          its `site`, only if the link waits for nothing but that ring
//   probe         what it still waits for; may be called many times, and answers `nothing` if it
//                 has killed the session
// and, once it is ready, one of:
//   commit        does the work, for a link that leaves an endpoint in the next state;
//                 `inert` says that this runs none of the user's code, which could kill the session
//   yield         does the work and makes the result, for a link that ends a chain
//
// `yield` is given the chain's port as an `OwnedPort`, which is a `known_port`, and releases it
// into the result.
//
// The usual links are an *action*, which is the same for every step with that label, and a `site`.

#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/session/closed.hpp>
#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/received.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/source.hpp>

#include <cstddef>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Whether moving a `T` runs none of the user's code. A template can be a trivially copyable type's
/// best constructor, or its best assignment.
template <class T>
concept moves_inertly =
    std::is_trivially_copyable_v<T> && std::is_trivially_move_constructible_v<T>;

/// A message that has yet to be sent.
template <class Label> class outgoing {
public:
  template <class... Args>
  COLLOQUY_DETAIL_HOT explicit outgoing(std::in_place_t /*build*/, Args&&... args)
      : message_(detail::stow_new<Label>(std::forward<Args>(args)...)) {}

  [[nodiscard]] const Label& message() const noexcept { return detail::unstow(message_); }

protected:
  stowed<Label> message_;
};

/// The action of a send.
template <class Label, bool PeerMaySplit> class putting : public outgoing<Label> {
public:
  static constexpr bool sends = true;
  static constexpr bool inert = moves_inertly<Label>;
  static constexpr bool may_have_endpoint = places_in<Label>.any();
  /// A smaller message is copied as a whole word too: slots and entries of tables are padded to
  /// one.
  static constexpr word_copy copy =
      !PeerMaySplit && inert && sizeof(Label) <= sizeof(void*) ? word_copy::send : word_copy::no;

  using outgoing<Label>::outgoing;

  COLLOQUY_DETAIL_HOT void commit(session& owner, worker* here, const site& where) {
    where.push<Label, PeerMaySplit>(owner, here, detail::unstow(this->message_));
  }
};

template <class Label, class Target>
COLLOQUY_DETAIL_HOT inline void assign(Target& target, stowed<Label>&& message) {
  if constexpr (std::is_same_v<Target, std::optional<Label>> && !std::is_move_assignable_v<Label>) {
    target.emplace(detail::unstow(std::move(message)));
  } else {
    target = detail::unstow(std::move(message));
  }
}

template <class Label>
concept assigns_inertly = moves_inertly<Label> && std::is_trivially_move_assignable_v<Label>;

/// As large as `T` if a neighbour can live in the padding at its end.
template <class T> struct with_neighbour {
  [[no_unique_address]] T value;
  char neighbour;
};

/// How a `link_table` may receive a `Label` into a `Target` by copying its bytes, if it may.
template <class Label, class Target> consteval word_copy copy_into() {
  if constexpr (std::is_same_v<Label, Target> && assigns_inertly<Label>) {
    // Copying all its bytes could otherwise overwrite a neighbour.
    if (sizeof(with_neighbour<Label>) > sizeof(Label)) {
      return sizeof(Label) == sizeof(void*)       ? word_copy::receive_whole
             : sizeof(Label) == sizeof(void*) / 2 ? word_copy::receive_half
                                                  : word_copy::no;
    }
  }
  return word_copy::no;
}

/// The action of a direct receive into a variable.
template <class Label, class Target, bool PeerMaySplit> class getting {
public:
  static constexpr bool sends = false;
  static constexpr bool inert = assigns_inertly<Label>;
  static constexpr bool may_have_endpoint = false;
  static constexpr word_copy copy = PeerMaySplit ? word_copy::no : copy_into<Label, Target>();

  COLLOQUY_DETAIL_HOT explicit getting(Target& target) noexcept : target_{std::addressof(target)} {}

  COLLOQUY_DETAIL_HOT void commit(session& owner, worker* here, const site& where) {
    if (load_relaxed(where.cursor(owner)->tag) != where.tag) [[unlikely]] {
      where.reject(owner);
    }
    detail::assign<Label>(*target_, detail::stow([&]() COLLOQUY_DETAIL_HOT_LAMBDA {
      return where.pop<Label, PeerMaySplit>(owner, here);
    }));
  }

private:
  Target* target_;
};

/// The link that does `Action` at `Where`.
template <class Action, site Where> class placed : public Action {
public:
  using action_type = Action;

  static constexpr const site& ring = Where;
  static constexpr wait_code expected = Where.awaited;
  static constexpr bool exact = true;

  using Action::Action;

  COLLOQUY_DETAIL_HOT static wait_code probe(session& owner, const worker* here) noexcept {
    return Where.is_empty(owner, here) == Action::sends ? waits::nothing : expected;
  }

  COLLOQUY_DETAIL_HOT void commit(session& owner, worker* here) {
    Action::commit(owner, here, Where);
  }
};

/// Sends a `Label` as move number `Move` of the protocol, from or to a role that may crash.
template <class Side, std::size_t Move, class Label>
class sending_unless_crashed : public outgoing<Label> {
  static constexpr site where = site::of(Side::protocol, Side::role, 0, Side::protocol.moves[Move]);

  static bool is_dropped(session& owner) noexcept {
    return Side::protocol.may_crash(where.peer()) && has_crashed(owner, where.peer());
  }

public:
  static constexpr wait_code expected = where.awaited;
  static constexpr bool exact = true;
  static constexpr bool inert = moves_inertly<Label>;

  using outgoing<Label>::outgoing;

  static wait_code probe(session& owner, const worker* here) noexcept {
    return is_dropped(owner) || where.is_empty(owner, here) ? waits::nothing : expected;
  }

  void commit(session& owner, worker* /*here*/) {
    if (is_dropped(owner)) {
      send_unless_crashed(owner, Side::protocol.moves[Move], nullptr);
      // Destroy it now: the rest of the chain may wait for the session of an endpoint in it.
      [[maybe_unused]] const stowed<Label> dropped(std::move(this->message_));
    } else {
      send_unless_crashed(owner, Side::protocol.moves[Move],
                          &where.fill(owner, detail::unstow(this->message_)));
    }
  }
};

/// The link that sends a `Label` as move number `Move` of the protocol.
template <class Side, std::size_t Move, class Label>
using sending = std::conditional_t<
    Side::protocol.may_crash(Side::role) ||
        Side::protocol.may_crash(Side::protocol.moves[Move].act.peer),
    sending_unless_crashed<Side, Move, Label>,
    placed<putting<Label, Side::protocol.strands_of(Side::protocol.moves[Move].act.peer) != 0>,
           site::of(Side::protocol, Side::role, 0, Side::protocol.moves[Move])>>;

/// The link of `recv()`, which yields the message and the next endpoint.
template <class Side, int State> class receiving : public source<Side, State> {
  using message = typename inbound<Side, State>::template message<0>;
  using next = typename inbound<Side, State>::template next<0>;

public:
  template <class OwnedPort>
  COLLOQUY_DETAIL_HOT received<message, next> yield(session& owner, worker* here, OwnedPort owned) {
    (void)this->kind(owner);
    if constexpr (received_on_heap<message>) {
      return {detail::take_stowed<message>(*this, owner, here), next{owned.release()}};
    } else {
      return {this->template take<message>(owner, here), next{owned.release()}};
    }
  }
};

/// The link of a `recv(target)` that is no `direct_step`.
template <class Side, int State, class Target> class receiving_into : public source<Side, State> {
  using message = typename inbound<Side, State>::template message<0>;

public:
  static constexpr bool inert = assigns_inertly<message>;

  explicit receiving_into(Target& target) noexcept : target_{std::addressof(target)} {}

  COLLOQUY_DETAIL_HOT void commit(session& owner, worker* here) {
    (void)this->kind(owner);
    detail::assign<message>(*target_, detail::take_stowed<message>(*this, owner, here));
  }

private:
  Target* target_;
};

/// The link of `recv(optional)` in a state in which a message and its sender's crash lead to the
/// same next one.
template <class Side, int State, class Label>
class receiving_unless_crashed : public source<Side, State> {
public:
  static constexpr bool inert = false;

  explicit receiving_unless_crashed(std::optional<Label>& target) noexcept
      : target_{std::addressof(target)} {}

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

/// The base by which a chain knows a `closing`, for which `port::close` does the waiting.
struct closing_link {};

/// The link of `close`, which keeps the value for the `closed<T>`.
template <class T> class closing : public closing_link {
public:
  template <class... Args>
  explicit closing(std::in_place_t /*build*/, Args&&... args)
      : value_(detail::stow_new<value_of<T>>(std::forward<Args>(args)...)) {}

  template <class OwnedPort> closed<T> yield(session& owner, worker* /*here*/, OwnedPort owned) {
    owned.release()->leave(owner);
    return prover::prove<T>(std::move(value_));
  }

private:
  stowed<value_of<T>> value_;
};

/// Whether it pays to move the link into its awaiter. A wider one would be written in parts and
/// read whole, which stalls the processor; and for a `close`, which is in no loop, it would only
/// make the frame larger.
template <class Link>
inline constexpr bool cheap_to_move =
    std::is_trivially_copyable_v<Link> && sizeof(Link) <= sizeof(void*);
template <class T> inline constexpr bool cheap_to_move<closing<T>> = false;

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
