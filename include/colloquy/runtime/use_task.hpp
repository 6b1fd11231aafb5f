#pragma once

/// \file
/// Awaiting Asio operations in a task.

#include <colloquy/runtime/asio_driver.hpp>
#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/operation.hpp>
#include <colloquy/runtime/pause.hpp>

#include <asio/async_result.hpp>
#include <asio/cancellation_signal.hpp>
#include <asio/error.hpp>

#include <atomic>
#include <exception>
#include <memory>
#include <optional>
#include <system_error>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy {

/// The type of `use_task`.
struct use_task_t {
  explicit use_task_t() = default;
};

/// The completion token that makes an Asio operation awaitable in a task.
///
/// A leading `error_code` is thrown as `std::system_error`, and a leading `exception_ptr` is
/// rethrown. The other results are yielded: nothing, one value, or a `std::tuple`. A kill that
/// would interrupt a `sleep` cancels the operation, which then throws the `session_error`.
inline constexpr use_task_t use_task{};

namespace detail {

class executor_query {
public:
  static bool colloquy_start(fiber& runner) noexcept { return runner.go_on(); }
  static asio::any_io_executor colloquy_finish(fiber& runner) { return executor_of(*runner.home); }
};

/// What an Asio operation's wait needs, whatever its results are.
class asio_wait : protected pause {
protected:
  asio_wait() = default;
  asio_wait(asio_wait&& /*unstarted*/) noexcept : asio_wait{} {}
  ~asio_wait() = default;

  void cut_short(fiber& waiting) noexcept final {
    if (completed_) {
      return;
    }
    if (!claimed_ || signal_->slot().has_handler()) {
      signal_->emit(asio::cancellation_type::terminal);
    } else if (!claimed_->exchange(true)) {
      waiting.home->push_back(waiting);
    }
  }

  std::optional<asio::cancellation_signal> signal_;
  /// Only if the operation may be left behind. Whoever sets it resumes the task.
  std::shared_ptr<std::atomic<bool>> claimed_;
  fiber* runner_ = nullptr;
  bool completed_ = false;
};

/// Asio cannot cancel a look-up, nor before 1.23 a wait for a signal. But these refer to nothing of
/// the task's, so it can go on without them.
template <class Initiation> consteval bool can_be_left_behind() {
  const std::string_view name = spelling<Initiation>();
  return name.starts_with("asio::basic_signal_set<") ||
         name.starts_with("asio::ip::basic_resolver<");
}

template <class Initiate, class... Results>
class [[nodiscard("the operation does not start until it is awaited")]] asio_operation final
    : asio_wait {
public:
  asio_operation(Initiate initiate, bool may_leave)
      : initiate_{std::move(initiate)}, may_leave_{may_leave} {}

  bool colloquy_start(fiber& runner) {
    runner_ = &runner;
    signal_.emplace();
    claimed_ = may_leave_ ? std::make_shared<std::atomic<bool>>(false) : nullptr;
    if (!begin(runner)) {
      return runner.go_on();
    }
    try {
      std::move(initiate_)(handler{*this});
    } catch (...) {
      runner.stay_awake();
      throw;
    }
    started_ = true;
    return false;
  }

  auto colloquy_finish(fiber& runner) {
    if (!results_) {
      if (interrupted(runner)) {
        throw_interruption(runner);
      }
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
        : op_{&op}, executor_{executor_of(*op.runner_->home)}, slot_{op.signal_->slot()},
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
        resume();
        home.catch_up();
        home.release();
      }
    }

    [[nodiscard]] executor_type get_executor() const noexcept { return executor_; }
    [[nodiscard]] cancellation_slot_type get_cancellation_slot() const noexcept { return slot_; }

    void operator()(Results... values) {
      if (claim()) {
        op_->results_.emplace(std::move(values)...);
        op_->completed_ = true;
        resume();
      }
    }

  private:
    /// Unless this returns true, the operation may be gone.
    [[nodiscard]] bool claim() noexcept {
      return op_ != nullptr && !(claimed_ && claimed_->exchange(true));
    }

    void resume() noexcept {
      fiber& runner = *std::exchange(op_, nullptr)->runner_;
      runner.home->send(runner);
    }

    asio_operation* op_;
    executor_type executor_;
    cancellation_slot_type slot_;
    std::shared_ptr<std::atomic<bool>> claimed_;
  };

  template <class... Values> auto unpack(fiber& /*runner*/, Values&... values) {
    if constexpr (sizeof...(Values) == 1) {
      return (std::move(values), ...);
    } else if constexpr (sizeof...(Values) > 1) {
      return std::tuple<Values...>{std::move(values)...};
    }
  }

  // An operation that succeeded although it was interrupted keeps its result: the bytes were read.
  template <class Error, class... Values>
    requires std::same_as<Error, std::error_code> || std::same_as<Error, std::exception_ptr>
  auto unpack(fiber& runner, Error& error, Values&... values) {
    if (error && interrupted(runner)) {
      throw_interruption(runner);
    }
    if (error) {
      if constexpr (std::same_as<Error, std::error_code>) {
        throw std::system_error{error};
      } else {
        std::rethrow_exception(error);
      }
    }
    return unpack<Values...>(runner, values...);
  }

  Initiate initiate_;
  std::optional<std::tuple<Results...>> results_;
  bool may_leave_;
  bool started_ = false;
};

} // namespace detail

/// Awaiting this yields the Asio executor of the task's worker, on which to make sockets and
/// timers.
inline detail::executor_query this_executor() noexcept { return {}; }

} // namespace colloquy

/// \cond
template <class Return, class... Results>
class asio::async_result<colloquy::use_task_t, Return(Results...)> {
public:
  template <class Initiation, class... Args>
  static auto initiate(Initiation initiation, colloquy::use_task_t /*token*/, Args... args) {
    auto start = [initiation = std::move(initiation),
                  ... args = std::move(args)](auto handler) mutable {
      std::move(initiation)(std::move(handler), std::move(args)...);
    };
    return colloquy::detail::asio_operation<decltype(start), std::decay_t<Results>...>{
        std::move(start), colloquy::detail::can_be_left_behind<Initiation>()};
  }
};
/// \endcond
