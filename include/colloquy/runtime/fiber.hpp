#pragma once

// A fiber is the unit that a worker schedules and that a stop interrupts.
//
// To suspend, an operation names its `wait` with `suspend_in`, and arranges for the fiber to be
// queued later. When the worker runs the fiber, it resumes the innermost coroutine; or, after
// `retry_with`, it first calls a function that goes on with the operation and may suspend again.
//
// Whoever raises a stop or kills a watched session calls `recheck`, which queues a job that has the
// fiber `react`. At most one such job is queued at a time. The fiber *retires*, which tells its
// group that it may be destroyed, only when it has ended and no such job is left.

#include <colloquy/runtime/failure.hpp>
#include <colloquy/runtime/job.hpp>
#include <colloquy/runtime/stop_state.hpp>
#include <colloquy/runtime/wait.hpp>
#include <colloquy/runtime/wait_timer.hpp>
#include <colloquy/runtime/worker.hpp>

#include <atomic>
#include <cstdint>
#include <exception>
#include <utility>

namespace colloquy::detail {

class group;

/// A stack of tasks that await one another; `top` is the innermost. It stays on one worker, and
/// only `recheck` may be called from elsewhere.
class fiber : public job {
public:
  fiber() = default;
  fiber(const fiber&) = delete;
  fiber& operator=(const fiber&) = delete;
  ~fiber() = default;

  /// Prepares to run on `where` as a member of `owner`.
  void prepare(worker& where, group& owner) noexcept {
    home = &where;
    owner_ = &owner;
  }
  [[nodiscard]] group& owner() const noexcept { return *owner_; }

  // Suspending.

  /// The fiber is about to suspend in `current`. One that suspends in no wait cannot be
  /// interrupted.
  void suspend_in(wait& current) noexcept { waiting_in_ = &current; }
  /// The fiber does not suspend after all.
  void stay_awake() noexcept { waiting_in_ = nullptr; }
  /// Null from when the fiber runs again.
  [[nodiscard]] wait* waiting_in() const noexcept { return waiting_in_; }
  /// Starts timing the current wait. At the end of this slice, the worker calls the wait's `expire`
  /// for the first time.
  void time_wait() noexcept {
    if (!timer.linked()) {
      home->stamp_later(timer);
    }
  }

  /// For an await that need not wait. Returns true, unless the fiber has had its turn: then it is
  /// queued, and must suspend.
  [[nodiscard]] bool go_on() noexcept {
    stay_awake();
    if (home->spend()) {
      return true;
    }
    home->give_way(*this);
    return false;
  }
  /// Goes on next if this slice has time left, and otherwise after the worker's other jobs.
  void resume_soon() noexcept { home->push(*this); }

  /// Goes on with an operation, and returns whether it is complete. An attempt may throw only if
  /// the fiber waits in a `port_base`, whose session then fails with the exception.
  using attempt = bool (*)(void* operation, fiber&);
  /// When the fiber is next run, it calls `again` instead, and is resumed only if that returns
  /// true.
  void retry_with(attempt again, void* operation) noexcept {
    again_ = again;
    context = operation;
    action = &retry;
  }

  /// The same, without the indirect call. Only for the compiled library, which defines it in
  /// retrying.hpp.
  template <attempt Again> void retry_with(void* operation) noexcept;

  /// For the worker.
  void resume() noexcept {
    waiting_in_ = nullptr;
    top.resume();
  }

  /// How many calls in a row before this one had the same `step`, up to 255. Only the low 16 bits
  /// are compared. This is how a role finds that it is sending or receiving a stream.
  unsigned repeats(std::uint32_t step) noexcept {
    const auto kept = static_cast<std::uint16_t>(step);
    const unsigned count = std::exchange(last_step_, kept) == kept ? repeats_ + 1U : 0U;
    repeats_ = static_cast<std::uint16_t>(count < UINT8_MAX ? count : UINT8_MAX);
    return repeats_;
  }

  // Stops and kills.

  /// Interrupts the fiber's wait, and kills its sessions, as far as a stop or a watched kill has
  /// become due. The fiber is not running.
  void react() noexcept;
  /// Has `react` called soon. Does nothing once the fiber has ended.
  void recheck() noexcept;
  /// Must be called before any `recheck` from another thread. A fiber for which it is never called
  /// ends without an atomic read-modify-write.
  void expect_other_threads() noexcept { remote_recheck_ = true; }

  /// The outermost task has ended, and its frame is gone. The fiber may be destroyed before this
  /// returns.
  void finish(const std::exception_ptr& error) noexcept;

  stop_state stops{*this};
  wait_timer timer{*this};
  failure_record failure;
  /// The exception in `failure` was thrown by an `attempt`, outside the fiber's coroutines. The
  /// step that was waiting is to rethrow it.
  bool has_pending_exception = false;

private:
  enum class rechecking : unsigned char { idle, queued, ended };

  static void retry(job& self) noexcept;
  void retry(attempt again) noexcept;
  void on_recheck() noexcept;
  void retire() noexcept;

  bool finished_ = false;
  bool remote_recheck_ = false;
  std::atomic<rechecking> rechecking_{rechecking::idle};
  std::uint16_t repeats_ = 0;
  std::uint16_t last_step_ = 0;
  wait* waiting_in_ = nullptr;
  attempt again_ = nullptr;
  group* owner_ = nullptr;
};

} // namespace colloquy::detail
