#pragma once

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

/// The root of a tree of scopes, and the groups that run in it: the one of a `spawn`, or as many as
/// a server starts. It keeps itself alive while any runs. Safe from any thread.
///
/// It is also the wait of the task that awaits it. That task passes on its own stops, and goes on
/// waiting for the end.
class launch final : root_scope, wait, public std::enable_shared_from_this<launch> {
public:
  launch() = default;
  explicit launch(std::unique_ptr<group> tasks) { add(std::move(tasks)); }

  /// Takes `tasks`, with their endpoints, from the caller. `start` follows before the next `add`.
  void add(std::unique_ptr<group> tasks);
  /// May come after `stop`, `wait` or `await`. `on_end` runs on `first` when these tasks have
  /// ended, before the joiner is released.
  void start(worker& first, std::function<void()> on_end);

  /// A stop that is `is_lasting` stays due.
  void stop(const session_error& cause, bool is_lasting = false);
  /// Its tasks will never run again. Releases the joiner, for whom `conclude` throws.
  void abandon();

  /// One of the workers that may come to run it, if that is not known yet.
  const worker* pool = nullptr;
  const process_stamp made_in;

  [[nodiscard]] bool done();
  void block_until_done();
  /// As `colloquy_start`.
  bool await(fiber& runner);
  /// After the end: throws the root cause of the group that ended last, or gives that group.
  std::unique_ptr<group> conclude(fiber* runner);

private:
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
  bool forwarded_any_ = false;
  fiber* joiner_ = nullptr; ///< While it waits.
  stop_number forwarded_up_to_ = 0;
};

} // namespace colloquy::detail
