#pragma once

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/port_base.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <string_view>

namespace colloquy::detail {

class crash_table;
class session;

/// What a role waits for.
using wait_code = std::uint32_t;

namespace waits {

inline constexpr wait_code nothing = 0;
inline constexpr wait_code anything = 1; ///< Any message for it, or room for one from it.
inline constexpr wait_code end = 2;      ///< The session's close or kill.
inline constexpr wait_code home = 3;     ///< Only for `admission`.
/// Added to another code while the role waits for the session's home to share it.
inline constexpr wait_code admission = wait_code{1} << 31;

constexpr wait_code message_from(std::size_t peer) {
  return static_cast<wait_code>(4 + (2 * peer));
}
constexpr wait_code room_to(std::size_t peer) { return message_from(peer) + 1; }

/// For a strand, in place of `anything`: a message from any sender of that state. What comes for
/// the role's other strands must not wake it, or their traffic could put its timeout off for ever.
inline constexpr wait_code first_state = wait_code{1} << 30;
constexpr wait_code message_in(std::size_t state) {
  return first_state + static_cast<wait_code>(state);
}
constexpr bool is_state(wait_code code) { return code >= first_state && code < admission; }
constexpr std::size_t state_of(wait_code code) { return code - first_state; }

constexpr bool is_channel(wait_code code) { return code >= message_from(0) && !is_state(code); }
/// Also true of `anything`.
constexpr bool is_room(wait_code code) { return code % 2 == 1; }
constexpr std::size_t peer_of(wait_code code) { return (code - message_from(0)) / 2; }

} // namespace waits

/// Stands for "whatever the options say" where a step has no timeout of its own.
inline constexpr duration no_own_limit = duration::min();

/// One role's part of a session, or one strand's. An endpoint is a pointer to one, and owns a
/// reference to the session. Its peers read the cache line that it is on at each step, so a step
/// that does not park should leave it unwritten.
class port final : public port_base {
public:
  explicit port(std::size_t number) noexcept : number_{static_cast<std::uint16_t>(number)} {}

  /// As `protocol_view::port_number` gives it.
  [[nodiscard]] std::size_t number() const noexcept { return number_; }
  [[nodiscard]] std::size_t role() const noexcept;
  [[nodiscard]] session& owner() const noexcept;

  /// The role has reached `close` in its session, `whole`. Waits, in any mode, until that has
  /// ended. Returns as a `fiber::attempt` does.
  bool close(session& whole, fiber& runner) noexcept;
  /// A part of `close`: counts the role as at its end, unless it has been counted.
  void arrive(session& whole) noexcept;
  /// Kills the session if its deadline has passed.
  void check_deadline() noexcept;

  /// Makes the running task the holder, so that stopping it fires the token.
  [[nodiscard]] std::stop_token stop_token();

  /// The running task, if there is one, knows that the session is over.
  void acknowledge() noexcept;

  // Each of these gives up the endpoint's reference.

  /// The session has closed.
  void leave(session& closed) noexcept;
  /// The endpoint was destroyed in `state`.
  void drop(std::size_t state) noexcept;
  void cancel(std::string_view reason) noexcept;
  /// Throws the cause of the kill, or the running fiber's pending exception.
  [[noreturn]] void raise();
  /// Returns the cause that `raise` would throw, and leaves the running fiber as told as that
  /// would.
  [[nodiscard]] session_error tell_cause() noexcept;

  /// The role, in `state`, found `tag` from `peer` where no such message can be. Either a kill has
  /// just destroyed the message, or a remote role has broken the protocol. Throws the cause.
  [[noreturn]] void reject(std::size_t state, std::size_t peer, std::uint32_t tag);
  /// Whether the step that is ending must `raise`.
  [[nodiscard]] bool must_raise() const noexcept;
  /// The same, if what it would throw is the cause.
  [[nodiscard]] bool must_raise_cause() const noexcept;

  /// How a wait stands: the session is solo on this worker, the operation can go ahead, the fiber
  /// has parked, or the step must throw.
  enum class verdict : unsigned char { solo, ready, parked, killed };
  /// Says what an operation still waits for.
  using probe = wait_code (*)(void* op, session&) noexcept;

  /// Starts a step, `op`, that cannot take the fast path at once. Returns what `go_on` does, unless
  /// the fiber must give way first. `own` is null if the endpoint was spent.
  static bool begin_step(port* own, fiber& runner, fiber::attempt go_on, void* op);

  /// The way to wait when the fast path does not apply. If the fiber parks, in `as`, the caller
  /// must have it retry the operation. `expected` is what it will probably wait for.
  verdict await(fiber& runner, wait& as, wait_code expected, probe look, void* op) noexcept;

  /// Waits in any mode for one link of a chain. If the fiber parks, it will try `again` with
  /// `chain`. Here `solo` also means that the link is ready; from `await` it does not.
  verdict await_link(fiber& runner, wait_code expected, probe look, const void* link,
                     fiber::attempt again, void* chain) noexcept;

  /// Whether a wait here can time out, by an option of its session, `whole`, or by `own_limit`.
  [[nodiscard]] bool has_timeout(const session& whole) const noexcept;

  /// The way to wait in a solo session. `timed` says whether the wait has a timeout.
  COLLOQUY_DETAIL_HOT void park_at_home(fiber& runner, wait_code code, bool timed) noexcept {
    waiter = &runner;
    store_relaxed(waiting, code);
    runner.suspend_in(*this);
    if (timed) {
      runner.time_wait();
    }
  }

  /// Queues the waiter of a solo session.
  COLLOQUY_DETAIL_HOT void wake_at_home(worker& here) noexcept {
    store_relaxed(waiting, waits::nothing);
    here.push(*waiter);
  }

  /// Publishes that `waiter` waits for `code`. Look again afterwards, and `unpark` if need be.
  void park(job& sleeper, wait_code code) noexcept;
  /// Returns false if somebody has already undertaken to wake the waiter.
  [[nodiscard]] bool unpark() noexcept;
  /// Queues the waiter if it still waits for `seen`.
  void wake(wait_code seen) noexcept;
  /// Queues the waiter, whatever it waits for.
  void wake_anyway() noexcept;

  void retain() noexcept override;
  void release() noexcept override;
  void kill(const session_error& cause) noexcept override;
  void fail(const std::exception_ptr& failure) noexcept override;
  void explain(const std::exception_ptr& failure) noexcept override;
  [[nodiscard]] const session_error* cause() const noexcept override;
  void listen(kill_listener& added) override;
  void unlisten(kill_listener& removed) noexcept override;
  void expect_spread() noexcept override;

  // As the wait of a step.

  void interrupt(fiber& waiter) noexcept override;
  instant expire(fiber& waiter, instant since, instant time) noexcept override;

  static constexpr std::uint32_t playing = UINT32_MAX;
  static constexpr std::uint32_t ended = UINT32_MAX - 1; ///< A strand at its join.
  static constexpr std::uint32_t gone = UINT32_MAX - 2;  ///< Dropped, cancelled or failed.

  std::atomic<wait_code> waiting{waits::nothing};
  /// One of those three constants, or the state in which it has split. Only a marked role keeps
  /// `ended`.
  std::atomic<std::uint32_t> phase{playing};
  job* waiter = nullptr;
  duration own_limit = no_own_limit; ///< Of the step that waits.
  std::uint32_t receiving_in = 0;    ///< The role's state, while it waits for `anything`.
  std::uint8_t turn = 0;             ///< Which of several senders it hears first.

private:
  void set_alarm(worker& keeper) override;
  /// Begins the role's failure, which kills the session or crashes the role. Whoever gets true must
  /// `publish`.
  [[nodiscard]] bool claim() noexcept;
  void publish(const session_error& cause) noexcept;
  void spin(const worker& here, probe look, void* op) noexcept;
  /// Null unless this role may crash.
  [[nodiscard]] crash_table* crashes() const noexcept;
  static bool close_in_any_mode(void* self, fiber& runner) noexcept;
  void spend() noexcept;
  void let_go() noexcept;

  std::uint8_t wasted_spins_ = 0;
  std::uint16_t number_;
};

} // namespace colloquy::detail
