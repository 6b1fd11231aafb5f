#pragma once

// One role of a ring cancels while all the others wait.

#include "roles.hpp"

#include <chrono>
#include <optional>

namespace bench {

using stopwatch = std::chrono::steady_clock;

template <class Endpoint> cq::task<number> await_kill(Endpoint s) {
  const auto told = co_await cq::as_result(std::move(s).offer());
  co_return told ? 0 : 1;
}

template <class Endpoint>
cq::task<number> kill_when_all_wait(Endpoint s, stopwatch::time_point& killed_at) {
  co_await cq::sleep(std::chrono::seconds{0});
  killed_at = stopwatch::now();
  std::move(s).cancel();
  co_return 1;
}

/// Yields the time from the cancel until all the roles have ended, or nothing if one was not told.
template <std::size_t N> cq::task<std::optional<double>> one_kill() {
  stopwatch::time_point killed_at;
  auto roles = std::apply(
      [&](auto first, auto... rest) {
        return cq::all(kill_when_all_wait(std::move(first), killed_at),
                       await_kill(std::move(rest))...);
      },
      cq::open<Ring<N>>());
  const auto told = co_await roles;
  const std::chrono::duration<double> took = stopwatch::now() - killed_at;
  if (std::apply([](auto... each) { return (each + ...); }, told) != N) {
    co_return std::nullopt;
  }
  co_return took.count();
}

} // namespace bench
