#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/job.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/stake.hpp>
#include <colloquy/runtime/worker.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <utility>

namespace colloquy::detail {

class group;

/// A request, from a handle or a pool, that a task end.
struct stop_request {
  session_error cause;
  bool lasting = false; ///< If not, each task is told once, and may then clean up.
};

/// A wait on something other than a session.
struct pause {
  /// Asks the operation to end early; null if it cannot be interrupted.
  void (*interrupt)(pause&, fiber&) noexcept = nullptr;
  instant until = end_of_time;                ///< When the fiber resumes by itself.
  const session_error* interrupted = nullptr; ///< Set before `interrupt` is called.
  bool ended = false; ///< The fiber is queued, so it is too late to interrupt.
};

/// A stack of tasks that await one another; `top` is the innermost. It stays on one worker, and
/// only `nudge` and `stop` may be called from elsewhere.
class fiber : public job {
public:
  fiber() = default;
  fiber(const fiber&) = delete;
  fiber& operator=(const fiber&) = delete;
  ~fiber() = default;

  /// Prepares to run on `where` as a member of `owner`. The stakes of `parent` interrupt it too.
  void prepare(worker& where, group& owner, const fiber* parent);

  // Waiting. Each suspension says, through one of these, what the fiber waits for.

  /// `home`, unless a stop is pending: then no worker, so that no step takes the fast path. Not
  /// null.
  [[nodiscard]] const void* fast_home() const noexcept { return fast_home_; }

  void wait_on(stake* session) noexcept { blocker_ = session; }

  /// Goes on with an operation, and returns whether it is complete.
  using attempt = bool (*)(void* operation, fiber&);
  /// When the fiber is next run, it calls `again` instead, and is resumed only if that returns
  /// true.
  void retry_with(attempt again, void* operation) noexcept {
    again_ = again;
    context = operation;
    action = &retry;
  }

  /// Has the wait's timeout, and its session's deadline, enforced.
  void time_wait() {
    if (!unstamped_) {
      stamp_later();
    }
  }

  /// How many calls in a row before this one had the same `step`, up to 255.
  unsigned repeats(std::uint32_t step) noexcept {
    const unsigned count = std::exchange(last_step_, step) == step ? repeats_ + 1U : 0U;
    repeats_ = static_cast<std::uint8_t>(count < UINT8_MAX ? count : UINT8_MAX);
    return repeats_;
  }
  /// Goes on next if this slice has time left, and otherwise after the worker's other jobs.
  void resume_soon() noexcept {
    blocker_ = nullptr;
    home->push(*this);
  }

  /// Returns false, having begun nothing, if `wait` is interrupted already.
  [[nodiscard]] bool begin(pause& wait);
  void end(pause& wait) noexcept;
  /// Throws the interruption of `wait`, and counts it as told.
  [[noreturn]] void throw_interruption(const pause& wait);

  // Stakes: the sessions whose endpoints this fiber's tasks took as parameters.

  void watch(stake& held, const void* frame) {
    if (watches_ == nullptr || watches_->held != &held || watches_->ticket != held.ticket()) {
      add_watch(held, frame);
    }
  }
  void unwatch(const void* frame) noexcept {
    while (watches_ != nullptr && watches_->frame == frame) {
      drop_watch();
    }
  }
  /// The fiber's code knows that this session is over, so its kill interrupts nothing more.
  void acknowledge(const stake& held) noexcept;
  /// Takes over what `child` acknowledged.
  void acknowledge_as(const fiber& child) noexcept;
  /// How many of its stakes the fiber's code does not know to be over.
  [[nodiscard]] std::size_t open_stakes() const noexcept;
  void expect_spread() noexcept;

  // Stopping.

  /// Has the fiber look at its stakes and at its stop request. Does nothing once it has ended.
  void nudge() noexcept;
  /// `request` outlives the fiber. Follow this with a `nudge`.
  void stop(const stop_request& request) noexcept;
  /// The request that the fiber's code has not been told of yet, if any.
  [[nodiscard]] const stop_request* pending_stop() const noexcept {
    return fast_home_ != home ? seen_stop_ : nullptr;
  }
  /// The fiber's code is about to be thrown `error`. If that is the cause of a stop, the stop
  /// counts as told.
  void told_of(const session_error& error) noexcept;
  [[nodiscard]] bool was_stopped() const noexcept { return seen_stop_ != nullptr; }

  // Ending.

  /// Notes when `error` was first thrown, which later decides the root cause.
  void note_failure(const std::exception_ptr& error) noexcept;
  /// Called by the outermost task as it ends.
  void finish(const std::exception_ptr& error) noexcept;
  [[nodiscard]] const std::exception_ptr& failure() const noexcept { return failure_; }
  [[nodiscard]] std::uint64_t failure_order() const noexcept { return failure_order_; }
  /// Frees what `prepare` and `watch` took.
  void clear() noexcept;

  // For the worker.

  void stamp(instant time) noexcept;
  void on_timer(instant time) noexcept;
  std::size_t heap_index = none;

  /// An exception thrown on the fiber's behalf outside its coroutines, for the next step to
  /// rethrow.
  std::exception_ptr stray;
  /// The tasks that it awaits, if it does.
  group* children = nullptr;

private:
  struct watch_entry : recycled {
    watch_entry* next = nullptr;
    stake* held = nullptr;
    const void* frame = nullptr;
    std::uint32_t ticket = 0;
    bool told = false;

    [[nodiscard]] bool counts() const noexcept { return !told && ticket == held->ticket(); }
  };
  enum class nudging : unsigned char { idle, queued, ended };

  static void retry(job& self) noexcept;
  void add_watch(stake& held, const void* frame);
  void stamp_later();
  void keep_stamp() noexcept;
  void drop_watch() noexcept;
  void on_nudge() noexcept;
  void see(const stop_request& request) noexcept;
  void apply_to_stakes() noexcept;
  void retire() noexcept;
  [[nodiscard]] const session_error* interruption() const noexcept;

  const void* fast_home_ = nullptr;
  stake* blocker_ = nullptr;
  attempt again_ = nullptr;
  bool unstamped_ = false;
  bool finished_ = false;
  std::atomic<nudging> nudging_{nudging::idle};
  std::uint8_t repeats_ = 0;
  std::uint32_t last_step_ = 0;
  watch_entry* watches_ = nullptr;
  pause* pause_ = nullptr;
  instant waiting_since_ = end_of_time;
  group* owner_ = nullptr;
  job nudge_;
  std::atomic<const stop_request*> stop_{nullptr};
  const stop_request* seen_stop_ = nullptr;
  std::exception_ptr failure_;
  std::uint64_t failure_order_ = 0;
};

} // namespace colloquy::detail
