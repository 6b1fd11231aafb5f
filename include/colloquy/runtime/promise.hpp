#pragma once

// A task's frame is destroyed the moment its body ends, so that an endpoint left in a parameter is
// dropped then and not when the task object goes. The result is written to the task object instead.
//
// One task never resumes another. It makes the other the top of their fiber and queues the fiber,
// which bounds the stack where the compiler makes no tail calls.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/foreign.hpp>
#include <colloquy/runtime/frame_memory.hpp>
#include <colloquy/runtime/library_copy.hpp>
#include <colloquy/runtime/operation.hpp>
#include <colloquy/runtime/parameters.hpp>
#include <colloquy/runtime/stowed.hpp>

#include <coroutine>
#include <cstddef>
#include <exception>
#include <utility>

namespace colloquy::detail {

template <class T> struct outcome {
  stowed_optional<value_of<T>> value;
  std::exception_ptr error;
};

class promise_base {
public:
  promise_base() = default;
  promise_base(const promise_base&) = delete;
  promise_base& operator=(const promise_base&) = delete;
  ~promise_base() = default;

  // NOLINTNEXTLINE(*-new-delete-*,cert-dcl54-cpp): its partner is the sized delete
  [[gnu::always_inline]] static void* operator new(std::size_t size) {
    return allocate_frame(size);
  }
  [[gnu::always_inline]] static void operator delete(void* frame, std::size_t size) noexcept {
    deallocate_frame(frame, size);
  }

  static std::suspend_always initial_suspend() noexcept { return {}; }

  auto final_suspend() noexcept {
    struct ending {
      promise_base& promise;
      [[nodiscard]] bool await_ready() const noexcept { return promise.leave(); }
      void await_suspend(std::coroutine_handle<> /*frame*/) const noexcept { promise.destroy(); }
      void await_resume() const noexcept {}
    };
    return ending{*this};
  }

  void unhandled_exception() noexcept { fail(std::current_exception()); }

  template <operation Op> awaiter<std::remove_reference_t<Op>&> await_transform(Op&& op) noexcept {
    return {op, *runner_};
  }

  template <operation Op>
    requires(!std::is_reference_v<Op>) && requires(Op& op) { op.colloquy_moved(); }
  COLLOQUY_DETAIL_HOT auto await_transform(Op&& op) noexcept {
    return awaiter<decltype(op.colloquy_moved())>{std::in_place, op, *runner_};
  }

  template <standard_awaitable Awaitable>
  foreign_awaiter<Awaitable> await_transform(Awaitable&& awaitable) {
    return {std::forward<Awaitable>(awaitable), *runner_};
  }

  // Before the start.

  void visit_stakes(stake_visitor visit) const noexcept {
    if (parameters_ != nullptr) {
      parameters_->visit(visit);
    }
  }
  [[nodiscard]] const library_copy* made_by() const noexcept { return made_by_; }
  void discard() const noexcept { frame_.destroy(); }

protected:
  /// `found` is null if no parameter can have an endpoint.
  void belong_to(std::coroutine_handle<> frame, parameters* found) noexcept {
    frame_ = frame;
    parameters_ = found;
  }

  /// Makes the coroutine the top of `runner`.
  void enter(fiber& runner, std::exception_ptr& error) {
    runner_ = &runner;
    error_ = &error;
    caller_ = std::exchange(runner.top, frame_);
    if (parameters_ != nullptr) {
      parameters_->enter(runner);
      // For the outermost task, whose fiber is not running yet, the group sees to this.
      if (caller_) {
        runner.stops.enforce();
      }
    }
  }

  [[nodiscard]] fiber& runner() const noexcept { return *runner_; }
  void returned() noexcept { returned_ = true; }
  /// Kills the sessions whose endpoints are still in the parameters, even those passed by
  /// reference.
  void fail_parameters() noexcept;

private:
  /// Hands the fiber back to the caller. Returns false if there is none, or the task failed: then
  /// `destroy` does the rest.
  bool leave() noexcept {
    if (!returned_ && !*error_) [[unlikely]] {
      fail_for_missing_return();
    }
    if (parameters_ != nullptr) {
      runner_->stops.leave(parameters_);
    }
    runner_->top = caller_;
    if (!caller_) {
      return false;
    }
    runner_->resume_soon();
    return !*error_;
  }
  void destroy() noexcept;

  void fail(const std::exception_ptr& error) noexcept;
  void fail_for_missing_return() noexcept;

  union {
    const library_copy* made_by_ = &this_library; ///< Until the start.
    fiber* runner_;
  };
  std::coroutine_handle<> caller_;
  std::exception_ptr* error_ = nullptr;
  std::coroutine_handle<> frame_;
  parameters* parameters_ = nullptr;
  bool returned_ = false;
};

/// The part of a promise that knows the result's type.
template <class T> class typed_promise : public promise_base {
public:
  void bind(fiber& runner, outcome<T>& result) {
    enter(runner, result.error);
    result_ = &result;
  }

protected:
  template <class... Args> void store(Args&&... args) {
    result_->value.emplace(std::forward<Args>(args)...);
    returned();
  }

  template <class Value> void store_converted(Value&& value) {
    if constexpr (bulky<T>) {
      result_->value = detail::stow_new<T>(std::forward<Value>(value));
      returned();
    } else {
      store(construct<T>(std::forward<Value>(value)));
    }
  }

private:
  outcome<T>* result_ = nullptr;
};

} // namespace colloquy::detail
