#pragma once

// A task's frame is destroyed the moment its body ends, so that an endpoint left in a parameter is
// dropped then and not when the task object goes. The result is written to the task object instead.
//
// One task never resumes another. It makes the other the top of their fiber and queues the fiber,
// which bounds the stack where the compiler makes no tail calls.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/foreign.hpp>
#include <colloquy/runtime/operation.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/stake.hpp>

#include <coroutine>
#include <exception>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace colloquy::detail {

[[noreturn]] void throw_spent_task();

template <class T> struct outcome {
  std::optional<value_of<T>> value;
  std::exception_ptr error;
};

class promise_base : public recycled {
public:
  template <class... Parameters> explicit promise_base(const Parameters&... parameters) {
    (note(parameters), ...);
  }
  promise_base(const promise_base&) = delete;
  promise_base& operator=(const promise_base&) = delete;
  ~promise_base() = default;

  static std::suspend_always initial_suspend() noexcept { return {}; }

  auto final_suspend() noexcept {
    struct ending {
      promise_base& promise;
      [[nodiscard]] bool await_ready() const noexcept { return promise.leave(); }
      void await_suspend(std::coroutine_handle<> frame) const noexcept {
        unwinding::destroy(frame, *promise.error_);
      }
      void await_resume() const noexcept {}
    };
    return ending{*this};
  }

  void unhandled_exception() noexcept { fail(std::current_exception()); }

  template <operation Op> awaiter<std::remove_reference_t<Op>&> await_transform(Op&& op) noexcept {
    return {op, *runner_};
  }

  template <standard_awaitable Awaitable>
  foreign_awaiter<Awaitable> await_transform(Awaitable&& awaitable) {
    return {std::forward<Awaitable>(awaitable), *runner_};
  }

protected:
  /// Makes `frame` the top of `runner`.
  void enter(std::coroutine_handle<> frame, fiber& runner, std::exception_ptr& error) {
    watch(first_stake_, runner);
    if (more_stakes_) {
      for (stake* const* held : *more_stakes_) {
        watch(held, runner);
      }
    }
    runner_ = &runner;
    error_ = &error;
    caller_ = std::exchange(runner.top, frame);
  }

  [[nodiscard]] fiber& runner() const noexcept { return *runner_; }
  void returned() noexcept { returned_ = true; }
  /// Kills the sessions whose endpoints are still in the parameters, even those passed by
  /// reference.
  void fail_parameters() noexcept;

private:
  template <class Parameter> void note(const Parameter& parameter) {
    if constexpr (stakeholder<Parameter>) {
      if (first_stake_ == nullptr) {
        first_stake_ = &colloquy_stake(parameter);
        return;
      }
      if (!more_stakes_) {
        more_stakes_ = std::make_unique<std::vector<stake* const*>>();
      }
      more_stakes_->push_back(&colloquy_stake(parameter));
    }
  }

  void watch(stake* const* held, fiber& runner) {
    if (held != nullptr && *held != nullptr) {
      runner.watch(**held, this);
    }
  }

  /// Hands the fiber back to the caller. Returns false if the task failed.
  bool leave() noexcept {
    if (!returned_ && !*error_) [[unlikely]] {
      fail_for_missing_return();
    }
    runner_->unwatch(this);
    runner_->top = caller_;
    if (caller_) {
      runner_->resume_soon();
    } else {
      runner_->finish(*error_);
    }
    return !*error_;
  }

  void fail(const std::exception_ptr& error) noexcept;
  void fail_for_missing_return() noexcept;

  fiber* runner_ = nullptr;
  std::coroutine_handle<> caller_;
  std::exception_ptr* error_ = nullptr;
  stake* const* first_stake_ = nullptr;
  std::unique_ptr<std::vector<stake* const*>> more_stakes_;
  bool returned_ = false;
};

/// The part of a promise that knows the result's type.
template <class T> class typed_promise : public promise_base {
public:
  using promise_base::promise_base;

  void bind(std::coroutine_handle<> frame, fiber& runner, outcome<T>& result) {
    enter(frame, runner, result.error);
    result_ = &result;
  }

protected:
  template <class... Args> void store(Args&&... args) {
    result_->value.emplace(std::forward<Args>(args)...);
    returned();
  }

private:
  outcome<T>* result_ = nullptr;
};

/// What `task` and `role` share: owns a coroutine until it starts, then receives its outcome.
template <class T, class Promise> class coroutine {
public:
  using value_type = T;

  explicit coroutine(Promise& promise) noexcept
      : frame_{std::coroutine_handle<Promise>::from_promise(promise)} {}
  coroutine(coroutine&& other) noexcept : frame_{std::exchange(other.frame_, {})} {}
  coroutine& operator=(coroutine&& other) noexcept {
    coroutine moved{std::move(other)};
    std::swap(frame_, moved.frame_);
    return *this;
  }
  ~coroutine() {
    if (frame_) {
      frame_.destroy();
    }
  }

  /// Throws `std::logic_error` if the coroutine was moved away or has already run.
  void colloquy_check() const {
    if (!frame_) [[unlikely]] {
      throw_spent_task();
    }
  }

  /// Makes the coroutine the top of `runner`, without running it.
  void colloquy_bind(fiber& runner) {
    colloquy_check();
    frame_.promise().bind(frame_, runner, outcome_);
    frame_ = {};
  }

  bool colloquy_start(fiber& runner) {
    colloquy_bind(runner);
    runner.resume_soon();
    return false;
  }

  T colloquy_finish(fiber& /*runner*/) { return static_cast<T>(colloquy_take()); }

  /// Once it has ended: its value, or its exception.
  value_of<T>&& colloquy_take() {
    if (!outcome_.value || outcome_.error) [[unlikely]] {
      std::rethrow_exception(outcome_.error);
    }
    return std::move(*outcome_.value);
  }

private:
  std::coroutine_handle<Promise> frame_;
  outcome<T> outcome_;
};

} // namespace colloquy::detail
