#pragma once

/// \file
/// Running tasks on an Asio program's own executor.

#include <colloquy/runtime/as_task.hpp>
#include <colloquy/runtime/asio_host.hpp>
#include <colloquy/runtime/group.hpp>
#include <colloquy/runtime/handle.hpp>
#include <colloquy/runtime/stowed.hpp>

#include <asio/associated_cancellation_slot.hpp>
#include <asio/associated_executor.hpp>
#include <asio/async_result.hpp>
#include <asio/execution/outstanding_work.hpp>
#include <asio/execution_context.hpp>
#include <asio/post.hpp>
#include <asio/prefer.hpp>

#include <concepts>
#include <exception>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace colloquy {
namespace detail::inline COLLOQUY_DETAIL_ASIO {

/// The completion signature of an `async_spawn` whose work yields `T`.
template <class T> struct spawn_result {
  using type = std::conditional_t<std::is_default_constructible_v<T>, T, std::optional<T>>;
  using signature = void(std::exception_ptr, type);
};
template <> struct spawn_result<void> {
  using type = std::monostate;
  using signature = void(std::exception_ptr);
};

/// Calls `handler` with the result or the exception of the work that has `ended`.
template <class T, class Handler>
void complete_spawn(const launch_handle& ended, Handler& handler) {
  asio::get_associated_cancellation_slot(handler).clear();
  std::exception_ptr error;
  stowed_optional<typename spawn_result<T>::type> value;
  try {
    ended.wait();
    auto results = detail::stow(
        [&] { return static_cast<fixed_group<task<T>>&>(*ended.conclude(nullptr)).results(); });
    value.emplace(std::get<0>(detail::unstow(std::move(results))));
  } catch (...) {
    error = std::current_exception();
    value.emplace();
  }
  if constexpr (std::is_void_v<T>) {
    std::move(handler)(error);
  } else {
    std::move(handler)(error, std::move(*value));
  }
}

/// Starts the work of an `async_spawn` on a new guest, and connects the handler's cancellation
/// slot.
class spawn_initiation {
public:
  explicit spawn_initiation(asio::any_io_executor executor) : executor_{std::move(executor)} {}

  // `asio::cancel_after` makes its timer on this.
  using executor_type = asio::any_io_executor;
  [[nodiscard]] executor_type get_executor() const noexcept { return executor_; }

  template <class Handler, class T> void operator()(Handler handler, task<T> work) const {
    const launch_handle launched =
        prepare_launch(std::make_unique<fixed_group<task<T>>>(std::move(work)));
    if (auto slot = asio::get_associated_cancellation_slot(handler); slot.is_connected()) {
      slot.assign([handle = launched](asio::cancellation_type kind) {
        // The weaker kinds promise that the work can be resumed, and a killed session cannot.
        if ((kind & asio::cancellation_type::terminal) != asio::cancellation_type::none) {
          handle.cancel("its Asio operation was cancelled");
        }
      });
    }
    auto finish_on = asio::prefer(asio::get_associated_executor(handler, executor_),
                                  asio::execution::outstanding_work.tracked);
    start_on(executor_, launched,
             [finish_on, handle = launched, kept = std::make_shared<Handler>(std::move(handler))] {
               asio::post(finish_on, [handle, own = std::move(*kept)]() mutable {
                 complete_spawn<T>(handle, own);
               });
             });
  }

private:
  asio::any_io_executor executor_;
};

} // namespace detail::inline COLLOQUY_DETAIL_ASIO

/// Runs `work` on a strand of `executor`, with no `thread_pool`, and completes as `asio::co_spawn`
/// does: with an `exception_ptr` and the result, if there is one. A result that has no default
/// constructor, such as an endpoint, comes in a `std::optional`. `work` is a task, a role, or
/// anything else that a task can await, such as `all(roles...)`.
///
/// Terminal cancellation acts as `handle::cancel`. If the execution context is destroyed first, the
/// work is stopped as by the end of a pool, and the handler is not called.
template <detail::operation Work, class Token>
auto async_spawn(const asio::any_io_executor& executor, Work work, Token&& token) {
  using signature = typename detail::spawn_result<detail::result_of<Work>>::signature;
  return asio::async_initiate<Token, signature>(detail::spawn_initiation{executor}, token,
                                                as_task(std::move(work)));
}

/// The same on the executor of `context`, such as an `asio::io_context` or an `asio::thread_pool`.
template <std::derived_from<asio::execution_context> Context, detail::operation Work, class Token>
auto async_spawn(Context& context, Work work, Token&& token) {
  return colloquy::async_spawn(context.get_executor(), std::move(work), std::forward<Token>(token));
}

} // namespace colloquy
