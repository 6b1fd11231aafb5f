#pragma once

/// \file
/// Running a session again after it was killed.

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/take.hpp>
#include <colloquy/runtime/task.hpp>

#include <chrono>
#include <concepts>
#include <cstddef>
#include <exception>
#include <functional>
#include <initializer_list>
#include <type_traits>
#include <utility>
#include <vector>

namespace colloquy {

/// When `supervise` tries again. Each setter returns `*this`.
class restart_policy {
public:
  restart_policy() = default;

  /// The causes that are worth another try; by default `dropped`, `role_failed`, `timeout`,
  /// `disconnected` and `evicted`. An exception that is no `session_error` counts as `role_failed`.
  template <std::same_as<errc>... Causes> restart_policy& on(Causes... causes) {
    causes_ = {causes...};
    return *this;
  }

  /// The most restarts; 3 by default.
  restart_policy& at_most(std::size_t restarts) noexcept {
    at_most_ = restarts;
    return *this;
  }

  /// Waits `first` before the first restart, and twice as long before each next, up to `longest`.
  /// By default from 100 ms to 10 s.
  template <time_span First, time_span Longest>
  restart_policy& back_off(First first, Longest longest) {
    first_back_off_ = detail::to_ticks(first);
    longest_back_off_ = detail::to_ticks(longest);
    return *this;
  }

  /// Called with each failure after which there will be a restart.
  restart_policy& on_restart(std::function<void(const std::exception_ptr&)> report) {
    report_ = std::move(report);
    return *this;
  }

  /// \cond
  /// Waits before the restart that follows `restarts` others, or rethrows `failure`. The task had
  /// `live_watches` before the attempt.
  [[nodiscard]] task<> colloquy_back_off(std::exception_ptr failure, std::size_t restarts,
                                         std::size_t live_watches) const;
  /// \endcond

private:
  std::vector<errc> causes_{errc::dropped, errc::role_failed, errc::timeout, errc::disconnected,
                            errc::evicted};
  std::size_t at_most_ = 3;
  detail::duration first_back_off_ = std::chrono::milliseconds{100};
  detail::duration longest_back_off_ = std::chrono::seconds{10};
  std::function<void(const std::exception_ptr&)> report_;
};

namespace detail {

template <class Attempt>
task<result_of<std::invoke_result_t<Attempt&>>> supervising(restart_policy policy,
                                                            Attempt attempt) {
  for (std::size_t restarts = 0;; ++restarts) {
    const std::size_t live_watches = worker::current()->running()->stops.live_watches();
    std::exception_ptr failure;
    try {
      if constexpr (bulky<result_of<std::invoke_result_t<Attempt&>>>) {
        auto work = attempt();
        auto kept = co_await stowing<decltype(work)>{work};
        co_return std::move(*kept);
      } else {
        co_return co_await attempt();
      }
    } catch (...) {
      failure = std::current_exception();
    }
    co_await policy.colloquy_back_off(failure, restarts, live_watches);
  }
}

} // namespace detail

/// A task that awaits `attempt()`, which opens or joins a session and plays it, until that succeeds
/// or `policy` gives up; it then throws the last failure. It never restarts after its own task has
/// been cancelled or stopped, or interrupted by the kill of a session that it had before.
template <class Attempt>
  requires detail::operation<std::invoke_result_t<detail::passed_value<Attempt>&>>
auto supervise(const restart_policy& policy, Attempt&& attempt) {
  static_assert(detail::safe_to_await<Attempt>());
  return detail::supervising<detail::passed_value<Attempt>>(
      policy, detail::pass(std::forward<Attempt>(attempt)));
}

/// \cond
COLLOQUY_DETAIL_OTHERWISE(supervise,
                          "supervise takes a policy, then a function without parameters that "
                          "returns a new task for each attempt: write [&] { return attempt(...); }")
/// \endcond

} // namespace colloquy
