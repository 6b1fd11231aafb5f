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

/// Owns the tasks of a launch that has ended.
class ended_group {
public:
  explicit ended_group(group* owned) noexcept : owned_{owned} {}
  ended_group(const ended_group&) = delete;
  ended_group& operator=(const ended_group&) = delete;
  ~ended_group();

  group& operator*() const noexcept { return *owned_; }

private:
  group* owned_;
};

/// The part of a handle that does not depend on the tasks' types.
class launch_handle {
public:
  // All are in the library, which saves each program compiling them.
  explicit launch_handle(std::shared_ptr<launch> started) noexcept;
  launch_handle(const launch_handle& other) noexcept;
  launch_handle(launch_handle&& other) noexcept;
  launch_handle& operator=(const launch_handle& other) noexcept;
  launch_handle& operator=(launch_handle&& other) noexcept;
  ~launch_handle();

  void cancel(std::string_view reason) const;
  [[nodiscard]] bool done() const;
  void wait() const;

  /// As `colloquy_start`.
  bool await(fiber& runner) const;
  /// Throws the root cause, or returns the group, which has the results. Only once.
  ended_group conclude(fiber* runner) const;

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
