#pragma once

// The crashes of one session. Such a session is shared from the start.
//
// A crash has two halves. First the role is *stopped*: its steps throw, it can send no more, and
// what is sent to it is dropped. Then the crash is *revealed* on each of its channels, whose
// receiver finds it there once the channel is empty. In one process the second follows at once; a
// transport waits until its nodes have agreed.
//
// A send must not slip in after its receiver has found the crash. So a marked sender says that it
// is `sending`, and then looks whether it is stopped; a receiver finds the crash only while the
// sender is not `sending`, and looks at the channel last. These accesses are sequentially
// consistent, and `sending` counts the role's strands. The copies of a multicast, and its
// announcements, wait in their slots without a tag, and are sent as one.

#include "send_log.hpp"

#include <colloquy/runtime/error.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/support/linked_list.hpp>

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

namespace colloquy::detail {

/// A fault that a role of this process has found, and on which the other processes must agree.
struct suspicion {
  enum class kind : unsigned char {
    crashed, ///< `role` is in this process, and has been stopped.
    faulty,  ///< `role` has kept `by` waiting, or has sent it what was refused.
    closing, ///< Some role elsewhere has kept `by` waiting in `close`.
  };

  kind is;
  std::size_t role;
  std::size_t by;
  session_error cause;
  duration timeout = unlimited; ///< The timeout that has passed.
};

/// The state of each role's crash. Safe from any thread, unless a function says whose it is.
class crash_table {
public:
  /// Before any step. `local` is empty if every role is.
  crash_table(session& owner, const std::vector<bool>& local);
  crash_table(const crash_table&) = delete;
  crash_table& operator=(const crash_table&) = delete;
  ~crash_table();

  /// Stops `role`, which is marked, unless it is stopped already or the session has ended. `cause`
  /// is worded as a kill. In one process, this also reveals the crash.
  void crash(std::size_t role, const session_error& cause) noexcept;
  /// Null unless `role` has been stopped.
  [[nodiscard]] const session_error* cause_of(std::size_t role) const noexcept {
    return members_[role].cause.load();
  }
  /// The wait of `waiter` for `code` has outlasted `limit`. Returns false if that is no marked
  /// role's fault.
  [[nodiscard]] bool on_timeout(const port& waiter, wait_code code, duration limit) noexcept;

  // For the steps of the role that takes `step`.

  /// Sends the message in `filled`, which is null if the receiver has crashed. If the sender is
  /// marked, this keeps the parts of a multicast until the last, and throws if the sender has been
  /// stopped.
  void send(const move& step, slot* filled);
  /// Whether the crash that `step` receives has been revealed. The caller then looks at the
  /// channel, and receives the crash only if that is empty.
  [[nodiscard]] bool is_revealed(const move& step) const noexcept {
    return revealed_[step.lane].load() && members_[step.act.peer].sending.load() == 0;
  }
  /// The sender, which is in another process, has ended while the role waits in `state`.
  void on_ended_early(const move& step, std::size_t state) noexcept;
  /// Counts a marked role as having reached its end, unless that has been done.
  void arrive(std::size_t role) noexcept;
  /// Destroys the part of a multicast that the port of that number has built.
  void discard_unsent(std::size_t number) noexcept;

  // In place of the session's, for the port of a marked role.

  /// What the role's steps throw: the cause of its crash or of the session's kill, whichever came
  /// first. Null if there has been neither.
  [[nodiscard]] const session_error* fate_of(std::size_t role) noexcept;
  [[nodiscard]] std::stop_token stop_token(std::size_t role) const noexcept {
    return members_[role].ended.get_token();
  }
  void listen(std::size_t role, kill_listener& added);
  void unlisten(kill_listener& removed) noexcept;

  // For the session's kill: before its cause is stored, and after.

  void fire_tokens() noexcept;
  void tell_listeners() noexcept;

  // For a transport. Its bridge is woken for each suspicion.

  void report(suspicion found) noexcept;
  /// Crashes the marked roles in this process that delay the close. Returns whether there were
  /// any.
  [[nodiscard]] bool crash_laggards(const session_error& cause) noexcept;
  [[nodiscard]] std::vector<suspicion> take_suspicions();
  /// Reveals the crash of `from` on its channel to `to`.
  void reveal(std::size_t from, std::size_t to) noexcept;
  /// What the marked roles here have sent to other processes. It is final for those that are
  /// stopped.
  [[nodiscard]] message_counts sent();
  /// As `send_log::take_stamp`.
  [[nodiscard]] std::shared_ptr<const message_counts> take_stamp(std::size_t from, std::size_t to);

private:
  /// A part of a multicast that is in its slot, and has no tag yet.
  struct unsent {
    const move* step;
    slot* filled;
  };

  /// One role.
  struct member {
    bool local = true;
    std::atomic<const session_error*> cause{nullptr}; ///< Points to `as_others_see_it`.
    std::atomic<const session_error*> fate{nullptr};  ///< To `as_it_sees_it`, or the kill's cause.
    std::optional<session_error> as_others_see_it;
    std::optional<session_error> as_it_sees_it;
    std::atomic<unsigned> sending{0};
    std::atomic<bool> arrived{false};
    std::stop_source ended{std::nostopstate};
    linked_list<kill_listener> listeners;
  };

  /// Returns false if `role` was stopped already.
  [[nodiscard]] bool stop(std::size_t role, const session_error& cause);
  /// Whether `role` has not been stopped. If so, and there are other processes, logs `built` as
  /// sent.
  [[nodiscard]] bool may_send(std::size_t role, const std::vector<unsent>& built);
  void deliver(const move& step, slot* filled) noexcept;
  void drop_messages_to(std::size_t role) noexcept;
  void drop_messages_in_turn(std::size_t role) noexcept;
  /// Wakes each port that waits for a channel of `role`, and a bridge.
  void wake_peers_of(std::size_t role) noexcept;
  void tell_listeners(member& of) noexcept;

  session& owner_;
  const protocol_view& protocol_;
  const bool networked_;
  std::vector<member> members_;             ///< By role.
  std::vector<std::vector<unsent>> built_;  ///< By port. Only that port's endpoint uses it.
  std::vector<slot*> rings_;                ///< By lane.
  std::vector<std::atomic<bool>> revealed_; ///< By lane.

  std::mutex mutex_; ///< Guards the stopping of a role, the listeners, and these:
  std::vector<suspicion> suspicions_;
  send_log log_;
};

} // namespace colloquy::detail
