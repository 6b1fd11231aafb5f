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
#include <colloquy/support/refuse.hpp>
#include <colloquy/support/type_name.hpp>

#include <coroutine>
#include <cstddef>
#include <exception>
#include <string_view>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Where a coroutine leaves its exception, and in an `outcome` its value.
struct any_outcome {
  std::exception_ptr error;
};

template <class T> struct outcome : any_outcome {
  stowed_maybe<value_of<T>> value;
};

template <class Wrong> constexpr text cannot_await() {
  const std::string_view name = type_name<std::remove_const_t<Wrong>>;
  if (name.starts_with("endpoint<")) {
    return say("an endpoint cannot be awaited: await a step on it, and write no co_await before "
               "join(...)");
  }
  if (name.starts_with("tuple<endpoint<")) {
    return say("split() and open() return their endpoints at once: remove the co_await");
  }
  if (operation<std::remove_const_t<Wrong>>) {
    return say("awaiting consumes a task or a step, so do not declare it const");
  }
  return say("a value of type ", name,
             " cannot be awaited: remove the co_await, or await a task, a step or a wait");
}

/// The part of a promise that does not depend on the type of the result.
class promise_base {
public:
  promise_base() noexcept {} // NOLINT(*-member-init,*-use-equals-default): the start sets the rest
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
      [[nodiscard]] bool await_ready() const noexcept { return promise.return_to_caller(); }
      void await_suspend(std::coroutine_handle<> /*frame*/) const noexcept { promise.end(); }
      void await_resume() const noexcept {}
    };
    return ending{*this};
  }

  void unhandled_exception() noexcept;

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

  template <class Wrong>
    requires(!operation<Wrong> && !standard_awaitable<Wrong>)
  auto await_transform(Wrong&& /*wrong*/) {
    return COLLOQUY_DETAIL_ERROR(cannot_await<std::remove_reference_t<Wrong>>()){};
  }

  // Before the start.

  void visit_ports(port_visitor visit) const noexcept { parameters_.visit(visit); }
  [[nodiscard]] bool borrows(const port_base& lent) const noexcept {
    return parameters_.borrows(lent);
  }
  [[nodiscard]] const library_copy* made_by() const noexcept { return made_by_; }
  void discard() const noexcept { frame_.destroy(); }

  /// Makes the coroutine the outermost of `runner`, which is not running yet.
  void begin(fiber& runner, any_outcome& result);
  /// Has `runner` go on in this coroutine, and then in the one that is its top now.
  void call(fiber& runner, any_outcome& result);

protected:
  void belong_to(std::coroutine_handle<> frame) noexcept { frame_ = frame; }

  [[nodiscard]] parameters& own_parameters() noexcept { return parameters_; }
  [[nodiscard]] any_outcome& result() const noexcept { return *result_; }
  [[nodiscard]] fiber& runner() const noexcept { return *runner_; }
  void returned() noexcept { returned_ = true; }
  /// Kills the sessions whose endpoints are still in the parameters, even those passed by
  /// reference.
  void fail_parameters() noexcept;

private:
  /// Hands the fiber back to the caller. Returns false if there is none, or the task failed: then
  /// `end` must follow.
  bool return_to_caller() noexcept {
    if (!caller_ || !returned_) {
      return false;
    }
    hand_back();
    return true;
  }

  void hand_back() noexcept;
  /// Destroys the frame too.
  void end() noexcept;
  void end_in_failure() noexcept;
  void fail(const std::exception_ptr& error) noexcept;

  union {
    const library_copy* made_by_ = &this_library; ///< Until the start.
    fiber* runner_;
  };
  std::coroutine_handle<> caller_;
  any_outcome* result_;
  std::coroutine_handle<> frame_;
  parameters parameters_;
  bool returned_ = false; ///< And has not failed since.
};

/// The part of a promise that knows the result's type.
template <class T> class typed_promise : public promise_base {
protected:
  template <class... Args> void store(Args&&... args) {
    typed_result().value.emplace(std::forward<Args>(args)...);
    returned();
  }

  template <class Value> void store_converted(Value&& value) {
    if constexpr (bulky<T>) {
      typed_result().value = detail::stow_new<T>(std::forward<Value>(value));
      returned();
    } else {
      store(construct<T>(std::forward<Value>(value)));
    }
  }

private:
  [[nodiscard]] outcome<T>& typed_result() const noexcept {
    return static_cast<outcome<T>&>(result());
  }
};

} // namespace colloquy::detail
