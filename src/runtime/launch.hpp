#pragma once

// A launch is what a `handle` refers to. It is the root of a tree of scopes, and owns the groups
// that run in that tree: the one of a `run` or a `spawn`, or as many as a server starts. Each
// started group is a *batch*. When the last batch has ended, the launch releases its *joiner*,
// which is a blocked thread or a suspended fiber.
//
// The launch is also the `wait` of a joining fiber. When that fiber is interrupted, the launch
// raises the fiber's stops in its own tree, and the fiber goes on waiting for the end.

#include "process_stamp.hpp"
#include "recycling.hpp"

#include <colloquy/runtime/group.hpp>
#include <colloquy/runtime/handle.hpp>
#include <colloquy/runtime/scope.hpp>

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>

namespace colloquy::detail {

/// Keeps itself alive while any batch runs. Safe from any thread.
class launch final : root_scope, wait, public std::enable_shared_from_this<launch> {
public:
  launch() = default;
  explicit launch(std::unique_ptr<group> tasks) { add(std::move(tasks)); }

  /// Becomes the owner of `tasks`, whose endpoints the caller gives away. `start` must follow
  /// before the next `add`.
  void add(std::unique_ptr<group> tasks);
  /// Starts the tasks that were added. This may come after `stop`, `block_until_done` or `await`.
  /// `on_end` runs on `first` when these tasks have ended, before the joiner is released.
  void start(worker& first, std::function<void()> on_end);

  /// Raises a stop for all the tasks, including those that start later. A lasting stop stays due.
  void stop(const session_error& cause, bool is_lasting = false);
  /// Its tasks will never run again. Releases the joiner, for whom `conclude` throws.
  void abandon();

  /// Any worker of the pool that runs it, which identifies that pool; null if it is not a pool's.
  const worker* pool = nullptr;
  const process_stamp made_in;

  [[nodiscard]] bool done();
  void block_until_done();
  /// As `colloquy_start`.
  bool await(fiber& runner);
  /// After the end: throws the root cause of the group that ended last, or gives that group.
  std::unique_ptr<group> conclude(fiber* runner);

private:
  /// A group that has started. As a job, it is queued when the group has ended.
  struct batch : job {
    std::unique_ptr<group> tasks;
    std::function<void()> on_end;
    std::shared_ptr<launch> owner;
    recycled_list<batch>::iterator place;
  };

  static void on_batch_end(job& self) noexcept;
  void interrupt(fiber& joiner) noexcept override;
  void catch_up() override;

  // With the lock held.

  [[nodiscard]] bool idle() const noexcept {
    return abandoned_ || (!unstarted_ && running_.empty());
  }
  void stop_tasks(const session_error& cause, bool is_lasting);
  /// Raises here each stop of the joining fiber that has not been raised here yet.
  void forward_stops();
  void join_once();
  void release_joiner();

  std::mutex mutex_;
  std::condition_variable* blocked_ = nullptr; ///< The joining thread's, while it waits.
  std::unique_ptr<group> unstarted_;
  recycled_list<batch> running_;
  std::unique_ptr<group> last_ended_;
  bool joined_ = false;
  bool abandoned_ = false;
  bool forwarded_any_ = false; ///< A stop or a kill of the joiner has been raised here.
  fiber* joiner_ = nullptr;    ///< The joining fiber, while it waits.
  stop_number forwarded_up_to_ = 0;
};

} // namespace colloquy::detail
