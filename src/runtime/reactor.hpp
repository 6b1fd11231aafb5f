#pragma once

// Where a worker with a thread of its own sleeps. That changes as it is asked for more, so that it
// opens no descriptor which it has no use for: on a condition variable at first, in its poller once
// it has sockets, and in an `io_context` of the program's own Asio once a task has asked for one.
//
// A `wake` may signal the old place just as the worker moves to the new one. Nothing is lost: the
// worker moves only while it is awake, and looks at its inbox before it sleeps again.

#include "poller.hpp"

#include <colloquy/runtime/driver.hpp>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>

namespace colloquy::detail {

/// Only for its worker, but for `wake` and `has_unanswered_probe`.
class reactor {
public:
  /// Ends the present or the next sleep. Safe from any thread, also after `close`.
  void wake() noexcept;

  /// Sleeps until it is woken, has made a callback or run a handler, or `due` has come.
  void sleep(instant due);
  /// Makes the callbacks, and runs some of the handlers, that are ready.
  void poll();
  /// As `sleep`, for at most `limit`. Returns whether anything happened. Without `for_sockets`, it
  /// waits only if an Asio operation is under way.
  bool await_input(std::chrono::milliseconds limit, bool for_sockets);

  /// As `driver::has_unanswered_probe`.
  [[nodiscard]] bool has_unanswered_probe();

  /// These two make what they return, as `worker`'s members of the same names say.
  poller& descriptors();
  driver& driver_for(const asio_copy& callers);

  /// Gives up every descriptor, and destroys the handlers that are left.
  void close() noexcept;

private:
  void sleep_in_poller(poller& set, instant due);
  /// Dispatches the poller's events, if Asio has found its descriptor readable.
  void pass_on_input();

  std::optional<poller> poller_;
  descriptor alarm_; ///< A timerfd in the poller.
  instant alarm_at_ = end_of_time;
  std::condition_variable wake_condition_;
  std::mutex mutex_; ///< Guards `woken_`, and changes of the two after it.
  bool woken_ = false;
  descriptor wake_event_; ///< An eventfd in the poller.
  std::unique_ptr<asio_loop> loop_;
};

} // namespace colloquy::detail
