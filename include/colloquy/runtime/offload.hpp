#pragma once

/// \file
/// Running blocking work off the workers.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/promise.hpp>
#include <colloquy/runtime/take.hpp>

#include <concepts>
#include <exception>
#include <type_traits>
#include <utility>

namespace colloquy {
namespace detail {

/// The operation that `offload` returns. `run` is called on another thread, and then queues the
/// fiber on its own worker.
template <class Function>
class [[nodiscard("the work does not start until it is awaited")]] offloaded {
public:
  using result_type = std::remove_cvref_t<std::invoke_result_t<Function&>>;

  explicit offloaded(Function function) : function_{std::move(function)} {}

  bool colloquy_start(fiber& runner) {
    runner_ = &runner;
    work_.call<&offloaded::run>(*this);
    runner.home->offload(work_);
    return false;
  }

  result_type colloquy_finish(fiber& /*runner*/) {
    if (error_) {
      std::rethrow_exception(error_);
    }
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): there is a value if there is no error
    return static_cast<result_type>(detail::adopt_endpoints(std::move(*value_)));
  }

private:
  void run() noexcept {
    try {
      if constexpr (std::is_void_v<result_type>) {
        function_();
        value_.emplace();
      } else {
        detail::stow_in(value_, [this]() -> result_type { return function_(); });
      }
    } catch (...) {
      error_ = std::current_exception();
    }
    runner_->home->send(*runner_);
  }

  Function function_;
  stowed_optional<value_of<result_type>> value_;
  std::exception_ptr error_;
  fiber* runner_ = nullptr;
  job work_;
};

} // namespace detail

/// Awaiting this calls `function` on a thread that may block, and yields its result or throws its
/// exception. A kill does not interrupt it; give it the endpoint's `stop_token()` to end early.
template <class Function>
  requires std::invocable<detail::passed_value<Function>&>
auto offload(Function&& function) {
  static_assert(detail::safe_to_await<Function>());
  return detail::offloaded<detail::passed_value<Function>>{
      detail::pass(std::forward<Function>(function))};
}

/// \cond
COLLOQUY_DETAIL_OTHERWISE(
    offload,
    "offload takes a function without parameters: write offload([&] { return work(...); })")
/// \endcond

} // namespace colloquy
