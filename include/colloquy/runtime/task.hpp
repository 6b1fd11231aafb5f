#pragma once

/// \file
/// The coroutine type.

#include <colloquy/runtime/coroutine.hpp>
#include <colloquy/support/refuse.hpp>
#include <colloquy/support/type_name.hpp>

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

struct a_task_cannot_be_copied_so_move_it {};

/// Why a `task<T>` cannot return a `Given`.
template <class T, class Given> constexpr text cannot_return() {
  if constexpr (requires { typename Given::colloquy_proof; }) {
    return say("only a role can return what close yields: declare this coroutine role<",
               type_name<typename Given::colloquy_proof>, ">, not task<", type_name<T>, ">");
  } else if constexpr (operation<Given>) {
    return say("this step or task has no result yet: write co_return co_await before it");
  } else if constexpr (std::is_same_v<T, Given>) {
    return say("this ", type_name<T>,
               " cannot be copied out of the task: return it with std::move");
  } else {
    return say("a task<", type_name<T>, "> cannot return a value of type ", type_name<Given>,
               ": change the one or the other");
  }
}

template <class T> class value_promise : public typed_promise<T> {
public:
  template <std::convertible_to<T> U = T> void return_value(U&& value) {
    this->store_converted(std::forward<U>(value));
  }

  template <class U>
    requires(!std::convertible_to<U, T>)
  void return_value(U&& /*wrong*/) {
    COLLOQUY_DETAIL_REFUSE(cannot_return<T, std::remove_cvref_t<U>>());
  }
};

/// A promise cannot have both `return_void` and `return_value`, so no overload can explain a wrong
/// `co_return`. But compilers print the name of the promise that lacks the one that is needed.
template <class T>
class a_task_of_void_has_no_result_so_declare_a_role_to_co_return_a_close
    : public typed_promise<T> {
public:
  void return_void() { this->store(); }
};

template <class T>
using task_promise =
    std::conditional_t<std::is_same_v<T, void>,
                       a_task_of_void_has_no_result_so_declare_a_role_to_co_return_a_close<T>,
                       value_promise<T>>;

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

  /// \cond
  task(task&&) noexcept = default;
  task& operator=(task&&) noexcept = default;
  ~task() = default;
  COLLOQUY_DETAIL_NO_COPY(task, detail::a_task_cannot_be_copied_so_move_it,
                          "a task cannot be copied, so move it")
  /// \endcond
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
