#pragma once

// Decides which worker of a pool runs each *call*, which is one `run` or `spawn`.
//
// A call that has started cannot move, so the decision is put off for as long as no worker has
// time. The call goes to an idle worker if there is one. Otherwise it waits in a queue for the
// first worker that becomes idle or finishes another call. Work of very uneven length then still
// fills all the workers. If the queue stands still, busy workers start calls from it anyway, twice
// as many each time, so nothing starves.

#include "launch.hpp"

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <list>
#include <memory>
#include <mutex>

namespace colloquy::detail {

/// One for each pool. Safe from any thread.
class dispatcher {
public:
  /// Before any other call. Workers are numbered in this order.
  void add(worker& member) { workers_.emplace_back(this, &member); }

  std::shared_ptr<launch> submit(std::unique_ptr<group> tasks);
  /// Stops all the calls, also those that are still to come.
  void stop_all();
  /// Waits up to `limit` until no call is left, and returns whether none is.
  [[nodiscard]] bool await_end(duration limit);
  /// After the workers have ended. Returns whether any call was left.
  bool abandon_all();

  // Each worker calls these for itself.

  /// The worker has nothing to run.
  void on_idle(std::size_t index);
  /// The worker has been running jobs for a while.
  void on_busy(std::size_t index);

private:
  using entry = std::list<std::shared_ptr<launch>>::iterator;

  /// How busy one worker is. `calls` is guarded by the lock.
  struct worker_load {
    worker_load(dispatcher* of, worker* measured) noexcept : owner{of}, member{measured} {}

    dispatcher* owner;
    worker* member;
    std::size_t calls = 0;
    std::atomic<bool> idle{true};
  };

  worker_load* least_loaded(bool must_be_idle);
  void start(entry call, worker_load& at);
  void on_end(entry call, worker_load& at);
  void start_next(worker_load& at);

  std::deque<worker_load> workers_;
  std::mutex mutex_;
  std::condition_variable drained_;
  std::list<std::shared_ptr<launch>> calls_;
  std::deque<entry> queue_;
  std::atomic<bool> queued_{false}; ///< Lets a worker look without the lock.
  instant last_started_{};
  std::size_t batch_ = 1; ///< How many calls a busy worker starts if the queue stands still.
  std::size_t turn_ = 0;  ///< Rotates the choice among equally loaded workers.
  bool stopping_ = false;
};

} // namespace colloquy::detail
