#pragma once

// Where a worker with a thread of its own sleeps. That changes as it is asked for more, so that it
// takes no descriptor which it has no use for: on a condition variable at first, in its poller once
// it has sockets, and in an `io_context` of the program's own Asio once a task has asked for one.
//
// The way changes only while the worker is awake, and it looks at its inbox before it sleeps again.
// So a late `wake`, which may go either way, is never needed.

#include "poller.hpp"

#include <colloquy/runtime/driver.hpp>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>

namespace colloquy::detail {

/// Only for its worker, but for `wake`.
class reactor {
public:
  /// Ends the present or the next sleep. Safe from any thread, also after `close`.
  void wake() noexcept;

  /// Sleeps until it is woken, has made a callback or run a handler, or `due` has come.
  void sleep(instant due);
  /// Makes the callbacks, and runs some of the handlers, that are ready.
  void poll();
  /// As `sleep`, for at most `limit`, and not at all if it has no sockets or operations. Returns
  /// whether anything happened.
  bool await_input(std::chrono::milliseconds limit);

  // As the worker's.
  poller& descriptors();
  driver& driver_for(const asio_copy& callers);

  /// Gives up every descriptor, and destroys the handlers that are left.
  void close() noexcept;

private:
  void sleep_in_poller(poller& set, instant due);
  void pass_on_input();

  std::optional<poller> poller_;
  descriptor alarm_; ///< A timerfd in the poller.
  instant alarm_at_ = end_of_time;
  std::condition_variable roused_;
  std::mutex mutex_; ///< Guards `woken_`, and changes of the two after it.
  bool woken_ = false;
  descriptor bell_; ///< An eventfd in the poller.
  std::unique_ptr<asio_loop> loop_;
};

} // namespace colloquy::detail
