#pragma once

#include <colloquy/runtime/group.hpp>
#include <colloquy/runtime/handle.hpp>

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

namespace colloquy::detail {

/// A group that was started from outside any task. It keeps itself alive until it has ended.
class launch : public std::enable_shared_from_this<launch> {
public:
  explicit launch(std::unique_ptr<group> tasks) noexcept : tasks_{std::move(tasks)} {}

  /// May come after `stop`, `wait` or `await`. `on_end` runs on `first`, before the joiner is
  /// released.
  void start(worker& first, bool spread, std::function<void()> on_end);

  /// Of several requests, only the first that is lasting and the first that is not have any effect.
  void stop(const stop_request& request);

  /// One of the workers that may come to run it, if that is not known yet.
  const worker* pool = nullptr;

  [[nodiscard]] bool done();
  void wait();
  bool await(fiber& runner);
  std::unique_ptr<group> conclude(fiber* runner);

private:
  /// A task's wait for the end. Interrupting it stops the tasks, and it still waits for them.
  struct joining : pause {
    launch* awaited = nullptr;
    fiber* runner = nullptr;
  };

  void on_end() noexcept;

  std::unique_ptr<group> tasks_;
  std::shared_ptr<launch> self_;
  std::function<void()> on_end_;
  job end_;

  std::mutex mutex_;
  std::condition_variable ended_;
  bool started_ = false;
  bool done_ = false;
  bool joined_ = false;
  joining joining_;
  std::optional<stop_request> passing_stop_;
  std::optional<stop_request> lasting_stop_;
};

} // namespace colloquy::detail
