#pragma once

/// \file
/// Running tasks side by side from inside a task.

#include <colloquy/runtime/group.hpp>

#include <utility>

namespace colloquy {
namespace detail {

template <class Group> class [[nodiscard("the tasks do nothing until this is awaited")]] all_of {
public:
  template <class... Args>
  explicit all_of(bool spread, Args&... tasks) : group_{std::move(tasks)...}, spread_{spread} {}

  bool colloquy_start(fiber& runner) {
    runner.wait_on(nullptr);
    group_.start(*runner.home, spread_, &runner, runner.pending_stop(), runner);
    runner.children = &group_;
    return false;
  }

  typename Group::results_type colloquy_finish(fiber& runner) {
    runner.children = nullptr;
    group_.conclude(&runner);
    return group_.results();
  }

private:
  Group group_;
  bool spread_;
};

} // namespace detail

/// Awaiting this runs `tasks` on the caller's worker and yields their results. It waits for every
/// task; if any failed, it then throws the root cause: a role's own exception rather than a peer's
/// echo of it. A kill that would interrupt the caller interrupts these tasks too.
template <class... Tasks>
  requires task_pack<Tasks...>
auto all(Tasks... tasks) {
  return detail::all_of<detail::group_of<Tasks...>>{false, tasks...};
}

/// As `all(tasks...)`, with the tasks on different workers of the caller's pool.
template <class... Tasks>
  requires task_pack<Tasks...>
auto all(spread_t /*spread*/, Tasks... tasks) {
  return detail::all_of<detail::group_of<Tasks...>>{true, tasks...};
}

} // namespace colloquy
