#pragma once

// A task's wait for an Asio operation.
//
// The operation's handler stores the results and queues the task's fiber. It also queues the fiber
// if it is destroyed without a call. A stop or a watched kill cancels the operation, and the task
// goes on waiting for the handler, because the operation may refer to the task's buffers. The
// exception is an operation that Asio cannot cancel and that refers to nothing of the task's: the
// task *leaves it behind*, and the handler and the interruption race for a flag that says which of
// them resumes the task. asio_foreign.hpp has the operations of other contexts.

#include <colloquy/runtime/asio_driver.hpp>
#include <colloquy/runtime/asio_foreign.hpp>
#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/interruptible_wait.hpp>
#include <colloquy/runtime/operation.hpp>

#include <asio/cancellation_signal.hpp>
#include <asio/error.hpp>

#include <atomic>
#include <concepts>
#include <exception>
#include <memory>
#include <optional>
#include <system_error>
#include <tuple>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// What an Asio operation's wait needs, whatever its results are.
class asio_wait : protected interruptible_wait {
protected:
  /// `runs_on` is the executor of the operation's socket or timer; null if that is not known.
  explicit asio_wait(asio::any_io_executor runs_on) noexcept : runs_on_{std::move(runs_on)} {}
  asio_wait(asio_wait&& unstarted) noexcept : runs_on_{std::move(unstarted.runs_on_)} {}
  ~asio_wait() = default;

  /// The handler's executor: the worker's own if the operation is known to be of the worker's
  /// context, and otherwise one that goes through the relay.
  asio::any_io_executor choose_executor(worker& home) {
    const asio_driver& own = driver_of(home);
    own_ = &own;
    const asio::any_io_executor known = std::exchange(runs_on_, nullptr);
    if (known && &asio::query(known, asio::execution::context) == &own.own_relay()->context) {
      return own.executor();
    }
    foreign_ = std::make_shared<foreign_operation>(own.own_relay(),
                                                   known ? io_context_of(known) : nullptr);
    waits_for_task_ = static_cast<bool>(known);
    work_ = asio::prefer(own.executor(), asio::execution::outstanding_work.tracked);
    return foreign_operation::executor{*foreign_};
  }

  /// An operation that does not name its context is assumed to be a socket's or a timer's if it can
  /// be cancelled, so its context should wait for the task. Not so on a guest: there the context is
  /// probably the guest's own, and the guest cannot run while that context ends.
  void on_started() noexcept {
    if (own_->owns_context() && signal_->slot().has_handler()) {
      waits_for_task_ = true;
    }
  }

  void cut_short(fiber& waiting) noexcept final {
    if (completed_) {
      return;
    }
    if (!claimed_ || signal_->slot().has_handler()) {
      if (foreign_) {
        foreign_->probe(own_->probe_token());
      }
      signal_->emit(asio::cancellation_type::terminal);
    } else if (!claimed_->exchange(true)) {
      (void)complete();
      waiting.home->push_back(waiting);
    }
  }

  /// Marks the operation as over, before the task is queued. Returns whether another context had
  /// the operation until now, and should wait for the task.
  bool complete() noexcept {
    completed_ = true;
    return foreign_ && foreign_->end() && waits_for_task_;
  }

  void throw_if_interrupted(fiber& runner) {
    if (interrupted(runner)) {
      throw_interruption(runner);
    }
  }

  std::optional<asio::cancellation_signal> signal_;
  /// Null unless the operation may be left behind. Whoever sets the flag resumes the task.
  std::shared_ptr<std::atomic<bool>> claimed_;
  fiber* runner_ = nullptr;

private:
  std::atomic<bool> completed_{false};
  /// Whether another context that ends with the operation should wait for the task.
  std::atomic<bool> waits_for_task_{false};
  std::shared_ptr<foreign_operation> foreign_;
  asio::any_io_executor runs_on_; ///< Until the start.
  const asio_driver* own_ = nullptr;
  asio::any_io_executor work_; ///< Asio cannot count the operation as work through the relay.
};

/// What an Asio call with `use_task` returns. Its type depends only on the results, because Asio's
/// adaptors may ask for it by signature.
template <class... Results>
class [[nodiscard("the operation does not start until it is awaited")]] asio_operation final
    : asio_wait {
  class handler;

public:
  /// A leading error code is stored in `redirected`, unless that is null.
  template <std::move_constructible Initiate>
  asio_operation(Initiate initiate, asio::any_io_executor runs_on, bool may_leave,
                 std::error_code* redirected)
      : asio_wait{std::move(runs_on)},
        initiation_{std::make_unique<initiation_of<Initiate>>(std::move(initiate))},
        redirected_{redirected}, may_leave_{may_leave} {}

  bool colloquy_start(fiber& runner) {
    runner_ = &runner;
    signal_.emplace();
    claimed_ = may_leave_ ? std::make_shared<std::atomic<bool>>(false) : nullptr;
    if (!begin(runner)) {
      return runner.go_on();
    }
    try {
      initiation_->start(handler{*this});
    } catch (...) {
      runner.stay_awake();
      throw;
    }
    started_ = true;
    on_started();
    return false;
  }

  auto colloquy_finish(fiber& runner) {
    if (!results_) {
      throw_if_interrupted(runner);
      throw std::system_error{asio::error::operation_aborted};
    }
    return std::apply([&](Results&... values) { return unpack(runner, values...); }, *results_);
  }

private:
  /// Resumes the task when it is called, and also when it is destroyed without a call, as it is
  /// when its `io_context` goes first.
  class handler {
  public:
    using executor_type = asio::any_io_executor;
    using cancellation_slot_type = asio::cancellation_slot;

    explicit handler(asio_operation& op)
        : op_{&op}, executor_{op.choose_executor(*op.runner_->home)}, slot_{op.signal_->slot()},
          claimed_{op.claimed_} {}
    handler(handler&& other) noexcept
        : op_{std::exchange(other.op_, nullptr)}, executor_{std::move(other.executor_)},
          slot_{other.slot_}, claimed_{other.claimed_} {}
    handler& operator=(handler&&) = delete;
    ~handler() {
      // An initiation that throws is reported by `colloquy_start`.
      if (claim() && (std::uncaught_exceptions() == 0 || op_->started_)) {
        worker& home = *op_->runner_->home;
        home.retain();
        const bool elsewhere = resume();
        home.catch_up();
        if (elsewhere) {
          // The task's sockets and timers must go before their context does.
          home.wait_until_idle();
        }
        home.release();
      }
    }

    [[nodiscard]] executor_type get_executor() const noexcept { return executor_; }
    [[nodiscard]] cancellation_slot_type get_cancellation_slot() const noexcept { return slot_; }

    void operator()(Results... values) {
      if (claim()) {
        op_->results_.emplace(std::move(values)...);
        resume();
      }
    }

  private:
    /// Whether this handler is to resume the task. If not, the operation may be gone.
    [[nodiscard]] bool claim() noexcept {
      return op_ != nullptr && !(claimed_ && claimed_->exchange(true));
    }

    /// Queues the task. Returns the result of `complete`.
    bool resume() noexcept {
      const bool elsewhere = op_->complete();
      fiber& runner = *std::exchange(op_, nullptr)->runner_;
      runner.home->send(runner);
      return elsewhere;
    }

    asio_operation* op_;
    executor_type executor_;
    cancellation_slot_type slot_;
    std::shared_ptr<std::atomic<bool>> claimed_;
  };

  /// Erases the type of the function that starts the operation.
  struct initiation {
    virtual ~initiation() = default;
    virtual void start(handler done) = 0;
  };
  template <class Initiate> struct initiation_of final : initiation {
    explicit initiation_of(Initiate&& given) : initiate{std::move(given)} {}
    void start(handler done) override { std::move(initiate)(std::move(done)); }
    Initiate initiate;
  };

  /// What `co_await` gives for `values`: nothing, the one value, or a tuple.
  template <class... Values> static auto yield(Values&... values) {
    if constexpr (sizeof...(Values) == 1) {
      return (std::move(values), ...);
    } else if constexpr (sizeof...(Values) > 1) {
      return std::tuple<Values...>{std::move(values)...};
    }
  }

  template <class... Values> auto unpack(fiber& /*runner*/, Values&... values) {
    return yield(values...);
  }

  template <class Error, class... Values>
    requires std::same_as<Error, std::error_code> || std::same_as<Error, std::exception_ptr>
  auto unpack(fiber& runner, Error& error, Values&... values) {
    check(runner, error);
    return yield(values...);
  }

  // An operation that succeeded although it was interrupted keeps its result: the bytes were read.
  void check(fiber& runner, const std::error_code& error) {
    if (redirected_ != nullptr) {
      *redirected_ = error;
    } else if (error) {
      throw_if_interrupted(runner);
      throw std::system_error{error};
    }
  }
  void check(fiber& runner, const std::exception_ptr& error) {
    if (error) {
      throw_if_interrupted(runner);
      std::rethrow_exception(error);
    }
  }

  std::unique_ptr<initiation> initiation_;
  std::error_code* redirected_;
  std::optional<std::tuple<Results...>> results_;
  bool may_leave_;
  bool started_ = false;
};

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
