#pragma once

/// \file
/// Joining and cancelling spawned tasks.

#include <colloquy/runtime/task_pack.hpp>

#include <memory>
#include <string_view>
#include <utility>

namespace colloquy {
namespace detail {

class launch;

/// The part of a handle that does not depend on the tasks' types.
class launch_handle {
public:
  explicit launch_handle(std::shared_ptr<launch> started) noexcept : launch_{std::move(started)} {}

  void cancel(std::string_view reason) const;
  [[nodiscard]] bool done() const;
  void wait() const;

  /// As `colloquy_start`.
  bool await(fiber& runner) const;
  /// Throws the root cause, or gives the results' holder. Only once.
  std::unique_ptr<group> conclude(fiber* runner) const;

  /// Throws `std::logic_error` if it was moved from.
  [[nodiscard]] launch& get() const;

private:
  std::shared_ptr<launch> launch_;
};

} // namespace detail

/// Tasks that were spawned. `co_await` it in a task, or `join` it elsewhere, once, for their
/// results. Destroying the handle leaves them running, and their outcome is then discarded.
template <class... Tasks>
  requires task_pack<Tasks...>
class handle {
public:
  /// A `std::tuple` of the tasks' results, or a `std::vector` if they were given as one.
  using results_type = typename detail::group_of<Tasks...>::results_type;

  /// Blocks until every task has ended, then returns their results or throws the root cause.
  /// Throws `std::logic_error` on a worker that the tasks may need.
  results_type join() {
    launch_.wait();
    return results(nullptr);
  }

  /// Kills each session that the tasks hold with `errc::cancelled`, and interrupts their waits.
  /// Each task is told once and may then clean up; another `cancel` interrupts that. Safe from any
  /// thread, at any time.
  void cancel(std::string_view reason = {}) const { launch_.cancel(reason); }

  /// Whether every task has ended. Safe from any thread.
  [[nodiscard]] bool done() const { return launch_.done(); }

  /// \cond
  explicit handle(detail::launch_handle started) noexcept : launch_{std::move(started)} {}
  bool colloquy_start(detail::fiber& runner) { return launch_.await(runner); }
  results_type colloquy_finish(detail::fiber& runner) { return results(&runner); }
  /// \endcond

private:
  results_type results(detail::fiber* runner) {
    return static_cast<detail::group_of<Tasks...>&>(*launch_.conclude(runner)).results();
  }

  detail::launch_handle launch_;
};

} // namespace colloquy
