#pragma once

// Turns what a session does into events. An observed session is shared from the start, so all its
// steps go through `signal_shared`, and the fast path needs no test for an observer.

#include <colloquy/session/observer.hpp>
#include <colloquy/session/session.hpp>

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace colloquy::detail {

using observers = plain_vector<std::shared_ptr<observer>>;

/// The observers that are added to each session that this thread opens; null if there are none.
extern constinit thread_local const observers* ambient_observers;

/// One session's observers. It follows each local role through its automaton, so that an event can
/// say which move was made. Safe from any thread; the observers are called under its lock.
class observer_list {
public:
  /// `local` is empty if every role is.
  observer_list(session& observed, observers given, const std::vector<bool>& local);

  void opened() noexcept;
  /// A send or a receive. The arguments are those of `session::signal`, which has not changed the
  /// slot yet.
  void signalled(slot& changed, std::uint32_t tag, std::size_t peer, wait_code code) noexcept;
  /// A step that touches no slot: a send to a role that has crashed, or the receive of a crash.
  void stepped(std::size_t role, const action& act) noexcept;
  void crashed(std::size_t role, const session_error& cause) noexcept;
  /// `cause` is null for a close.
  void ended(const session_error* cause) noexcept;

private:
  /// `payload` may be null.
  void notify_step(std::size_t role, const action& act, const void* payload) noexcept;
  /// Advances whichever port of `role` can make that move, and returns the move; null if none can.
  const move* follow(std::size_t role, direction way, std::size_t peer, std::size_t label) noexcept;
  /// Advances the port of that `number`, and its strands, past the splits and joins that are due.
  void split_and_join(std::size_t role, std::size_t number) noexcept;
  [[nodiscard]] event make(event_kind kind) const noexcept;
  void notify(const event& happened) const noexcept;

  session& observed_;
  observers observers_;
  std::uint64_t number_;
  std::recursive_mutex mutex_;      ///< An observer may kill the session.
  std::vector<std::size_t> states_; ///< By port; `none` if it is remote, or an unused strand.
  /// The labels in each channel. A slot has forgotten its own by the time that it is freed.
  std::map<std::pair<std::size_t, std::size_t>, std::deque<std::size_t>> queued_;
  bool ended_ = false;
};

} // namespace colloquy::detail
