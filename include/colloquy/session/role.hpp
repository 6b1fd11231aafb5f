#pragma once

/// \file
/// The coroutine type of a role.

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/closed.hpp>
#include <colloquy/support/refuse.hpp>
#include <colloquy/support/type_name.hpp>

#include <concepts>
#include <coroutine>
#include <type_traits>
#include <utility>

namespace colloquy {

template <task_result T = void> class role;

namespace detail {

/// Awaits a role, and yields its result as a `closed`. `Kept` is the role or a reference to it.
template <class Kept> class proving {
public:
  explicit proving(Kept&& inner) noexcept : inner_{std::forward<Kept>(inner)} {}

  bool colloquy_start(fiber& runner) { return inner_.colloquy_start(runner); }

  auto colloquy_finish(fiber& /*runner*/) {
    return prover::prove<typename std::remove_reference_t<Kept>::value_type>(
        inner_.colloquy_take());
  }

private:
  Kept inner_;
};

struct a_role_cannot_be_copied_so_move_it {};

/// The promise of a role. Compilers print its name when they find no `return_void` in it.
template <class T>
class a_role_must_co_return_what_close_yields_or_else_be_a_task : public typed_promise<T> {
public:
  template <class U> void return_value(closed<U> proof) {
    if constexpr (std::is_void_v<T> && std::is_void_v<U>) {
      this->store();
    } else if constexpr (std::is_convertible_v<U, T>) {
      this->store_converted(std::move(proof).value());
    } else if constexpr (std::is_void_v<T>) {
      COLLOQUY_DETAIL_REFUSE("a role<> has no result: declare it role<", type_name<U>,
                             ">, or close() without a value");
    } else {
      COLLOQUY_DETAIL_REFUSE("a role<", type_name<T>, "> cannot return a close() of ", type_name<U>,
                             ": pass its result to close(value)");
    }
  }

  template <class U> void return_value(const U& /*not a proof*/) {
    if constexpr (operation<U>) {
      COLLOQUY_DETAIL_REFUSE(
          "this step or task has no result yet: write co_return co_await before it", dependent<U>);
    } else if constexpr (!std::is_same_v<U, never>) {
      COLLOQUY_DETAIL_REFUSE("a role must end in close: write co_return co_await "
                             "std::move(endpoint).close(), not a value of type ",
                             type_name<U>, "; a coroutine that plays no role is a task");
    }
  }

  void unhandled_exception() noexcept {
    typed_promise<T>::unhandled_exception();
    this->fail_parameters();
  }

  using typed_promise<T>::await_transform;

  template <class U> awaiter<proving<role<U>&>> await_transform(role<U>&& rest) noexcept {
    return {proving<role<U>&>{rest}, this->runner()};
  }
};

template <class T>
using role_promise = a_role_must_co_return_what_close_yields_or_else_be_a_task<T>;

} // namespace detail

/// A task that plays a role to its end: it can only `co_return` what `close` yields.
///
/// Running it, or awaiting it in a `task`, yields the `T`. Awaiting it in another role yields a
/// `closed<T>`, so that `co_return co_await rest(std::move(s))` hands the rest of a role on.
template <task_result T>
class [[nodiscard("a role does nothing until it is awaited or run")]] role
    : public detail::coroutine<T> {
public:
  /// For the compiler.
  using promise_type = detail::plain_promise<role, detail::role_promise<T>>;
  using detail::coroutine<T>::coroutine;

  /// \cond
  role(role&&) noexcept = default;
  role& operator=(role&&) noexcept = default;
  ~role() = default;
  COLLOQUY_DETAIL_NO_COPY(role, detail::a_role_cannot_be_copied_so_move_it,
                          "a role cannot be copied, so move it")
  /// \endcond
};

} // namespace colloquy

/// \cond
template <class T, class... Declared>
struct std::coroutine_traits<colloquy::role<T>, Declared...>
    : colloquy::detail::promise_traits<colloquy::role<T>, colloquy::detail::role_promise<T>,
                                       Declared...> {};
/// \endcond
