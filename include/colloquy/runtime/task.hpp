#pragma once

/// \file
/// The coroutine type.

#include <colloquy/runtime/coroutine.hpp>

#include <concepts>
#include <coroutine>
#include <type_traits>
#include <utility>

namespace colloquy {

/// What a task may yield: nothing, or a movable object.
template <class T>
concept task_result = std::is_void_v<T> || std::is_object_v<T>;

template <task_result T = void> class task;

namespace detail {

template <class T> class task_promise : public typed_promise<T> {
public:
  template <std::convertible_to<T> U = T> void return_value(U&& value) {
    this->store_converted(std::forward<U>(value));
  }
};

template <std::same_as<void> T> class task_promise<T> : public typed_promise<T> {
public:
  void return_void() { this->store(); }
};

} // namespace detail

/// A coroutine that yields a `T`. It starts when it is awaited or given to a pool, and runs once.
/// Destroying one that has not started destroys its parameters.
template <task_result T>
class [[nodiscard("a task does nothing until it is awaited or run")]] task
    : public detail::coroutine<T> {
public:
  /// For the compiler.
  using promise_type = detail::plain_promise<task, detail::task_promise<T>>;
  using detail::coroutine<T>::coroutine;
};

/// A `task` or a `role`.
template <class T>
concept runnable =
    !std::is_reference_v<T> && requires(T& t, detail::fiber& runner) { t.colloquy_bind(runner); };

} // namespace colloquy

/// \cond
template <class T, class... Declared>
struct std::coroutine_traits<colloquy::task<T>, Declared...>
    : colloquy::detail::promise_traits<colloquy::task<T>, colloquy::detail::task_promise<T>,
                                       Declared...> {};
/// \endcond
