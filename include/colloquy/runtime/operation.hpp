#pragma once

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/support/compiler.hpp>

#include <concepts>
#include <coroutine>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy::detail {

/// What a task awaits. `colloquy_start` returns true if the operation is complete; otherwise it has
/// arranged for the fiber to be run when it is. `colloquy_finish` then yields the result or throws.
/// An operation may be moved until it starts.
template <class T>
concept operation = requires(std::remove_reference_t<T>& op, fiber& runner) {
  { op.colloquy_start(runner) } -> std::same_as<bool>;
  op.colloquy_finish(runner);
};

template <operation T>
using result_of = decltype(std::declval<T&>().colloquy_finish(std::declval<fiber&>()));

/// `T`, with `std::monostate` standing in for `void`.
template <class T> using value_of = std::conditional_t<std::is_void_v<T>, std::monostate, T>;

/// Lets `co_await` run an operation. `Kept` is an operation or a reference to one. The fiber
/// already knows which coroutine to resume, and no other thread can resume it, so suspending takes
/// nothing.
template <operation Kept> class awaiter {
public:
  awaiter(Kept&& op, fiber& runner) : op_{std::forward<Kept>(op)}, runner_{runner} {}

  template <class From>
  COLLOQUY_DETAIL_HOT awaiter(std::in_place_t, From& from, fiber& runner)
      : op_{from.colloquy_moved()}, runner_{runner} {}

  COLLOQUY_DETAIL_HOT bool await_ready() { return op_.colloquy_start(runner_); }
  void await_suspend(std::coroutine_handle<> /*self*/) const noexcept {}
  COLLOQUY_DETAIL_HOT result_of<Kept> await_resume() { return op_.colloquy_finish(runner_); }

private:
  Kept op_;
  fiber& runner_;
};

/// Awaits `Op`, and yields its result `stowed`.
template <operation Op> struct stowing {
  Op& inner;

  bool colloquy_start(fiber& runner) { return inner.colloquy_start(runner); }
  stowed<result_of<Op>> colloquy_finish(fiber& runner) {
    return detail::stow([&]() -> result_of<Op> { return inner.colloquy_finish(runner); });
  }
};

/// An operation whose result is at hand.
template <class T> class immediate {
public:
  explicit immediate(stowed<T>&& value) : value_(std::move(value)) {}

  bool colloquy_start(fiber& /*runner*/) const noexcept { return true; }
  T colloquy_finish(fiber& /*runner*/) { return detail::unstow(std::move(value_)); }

private:
  stowed<T> value_;
};

template <> class immediate<void> {
public:
  static bool colloquy_start(fiber& /*runner*/) noexcept { return true; }
  static void colloquy_finish(fiber& /*runner*/) noexcept {}
};

} // namespace colloquy::detail
