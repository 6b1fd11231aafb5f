#pragma once

/// \file
/// Awaiting Asio operations in a task.

#include <colloquy/runtime/asio_operation.hpp>
#include <colloquy/support/type_name.hpp>

#include <asio/async_result.hpp>
#include <asio/redirect_error.hpp>

#include <concepts>
#include <string_view>
#include <system_error>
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
///
/// Under `asio::redirect_error` or `asio::as_tuple` an operation that Asio has cancelled yields
/// `operation_aborted` instead, and the task's next wait throws.
inline constexpr use_task_t use_task{};

namespace detail::inline COLLOQUY_DETAIL_ASIO {

/// The operation that `this_executor` returns.
class executor_query {
public:
  static bool colloquy_start(fiber& runner) noexcept { return runner.go_on(); }
  static asio::any_io_executor colloquy_finish(fiber& runner) {
    return driver_of(*runner.home).executor();
  }
};

/// Whether `name` starts with a specialisation of Asio's template `wanted`.
consteval bool is_of_asio(std::string_view name, std::string_view wanted) {
  return name.starts_with("asio::") && name.substr(0, name.find('<')).ends_with(wanted);
}

/// Asio cannot cancel a look-up, nor before 1.23 a wait for a signal. But these refer to nothing of
/// the task's, so it can go on without them.
template <class Initiation>
inline constexpr bool can_be_left_behind =
    is_of_asio(spelling<Initiation>(), "::basic_signal_set") ||
    is_of_asio(spelling<Initiation>(), "::basic_resolver");

/// The same holds under `as_tuple`, which refers to nothing of the task's either.
template <template <class> class Wrapper, class Initiation>
inline constexpr bool can_be_left_behind<Wrapper<Initiation>> = [] {
  constexpr std::string_view name = spelling<Wrapper<Initiation>>();
  return is_of_asio(name, "::async_result") &&
         is_of_asio(name.substr(name.find('<') + 1), "::as_tuple_t") &&
         can_be_left_behind<Initiation>;
}();

/// The executor of an operation's socket or timer; null if its initiation does not tell.
template <class Initiation> asio::any_io_executor executor_behind(const Initiation& initiation) {
  if constexpr (requires { asio::any_io_executor{initiation.get_executor()}; }) {
    return initiation.get_executor();
  } else if constexpr (requires { initiation.initiation_; }) {
    return executor_behind(initiation.initiation_); // the adaptors of Asio before 1.31
  } else {
    return {};
  }
}

/// What each `asio::async_result` below derives from.
template <class... Results> struct task_completion {
  using return_type = asio_operation<std::decay_t<Results>...>;

  template <class Initiation, class... Args>
  static return_type initiate(Initiation initiation, use_task_t /*token*/, Args... args) {
    return prepare(nullptr, std::move(initiation), std::move(args)...);
  }

  template <class Initiation, class... Args>
  static return_type prepare(std::error_code* redirected, Initiation initiation, Args... args) {
    asio::any_io_executor runs_on = executor_behind(initiation);
    auto start = [kept = std::move(initiation), ... given = std::move(args)](auto handler) mutable {
      std::move(kept)(std::move(handler), std::move(given)...);
    };
    return return_type{std::move(start), std::move(runs_on), can_be_left_behind<Initiation>,
                       redirected};
  }
};

} // namespace detail::inline COLLOQUY_DETAIL_ASIO

/// Awaiting this yields the Asio executor of the task's worker, on which to make sockets and
/// timers.
inline detail::executor_query this_executor() noexcept { return {}; }

} // namespace colloquy

/// \cond
template <class Return, class... Results>
class asio::async_result<colloquy::use_task_t, Return(Results...)>
    : public colloquy::detail::task_completion<Results...> {};

// Asio's own `redirect_error` would write to the task's variable from an operation that was left
// behind.
template <class Return, class Error, class... Results>
  requires std::same_as<std::decay_t<Error>, std::error_code>
class asio::async_result<asio::redirect_error_t<colloquy::use_task_t>, Return(Error, Results...)>
    : public colloquy::detail::task_completion<Error, Results...> {
  using base = colloquy::detail::task_completion<Error, Results...>;

public:
  template <class Initiation, class... Args>
  static typename base::return_type
  initiate(Initiation initiation, const asio::redirect_error_t<colloquy::use_task_t>& token,
           Args... args) {
    return base::prepare(&token.ec_, std::move(initiation), std::move(args)...);
  }
};
/// \endcond
