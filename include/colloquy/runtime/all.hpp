#pragma once

/// \file
/// Running tasks side by side from inside a task.

#include <colloquy/runtime/task_pack.hpp>

namespace colloquy {
namespace detail {

/// The operation that `all` returns.
template <class Group> class [[nodiscard("the tasks do nothing until this is awaited")]] all_of {
public:
  template <class... Args>
  explicit all_of(group_mode mode, Args&... tasks) : group_{detail::to_task(tasks)...} {
    group_.mode = mode;
  }

  void colloquy_ports(port_visitor visit) const noexcept { group_.visit_ports(visit); }

  bool colloquy_start(fiber& runner) {
    group_.start(runner);
    return false;
  }

  typename Group::results_type colloquy_finish(fiber& runner) {
    group_.conclude(&runner);
    return group_.results();
  }

private:
  Group group_;
};

} // namespace detail

/// Awaiting this runs `tasks` on the caller's worker and yields their results. It waits for every
/// task; if any failed, it then throws the root cause: a role's own exception rather than a peer's
/// echo of it. A kill that would interrupt the caller interrupts these tasks too.
template <class... Tasks>
  requires task_pack<Tasks...>
auto all(Tasks... tasks) {
  return detail::all_of<detail::group_of<Tasks...>>{{}, tasks...};
}

/// As `all(tasks...)`, with `spread` or `fail_fast`.
template <run_option Option, class... Tasks>
  requires task_pack<Tasks...>
auto all(Option /*option*/, Tasks... tasks) {
  return detail::all_of<detail::group_of<Tasks...>>{detail::mode_of<Option>, tasks...};
}

/// As `all(tasks...)`, with both.
template <run_option First, run_option Second, class... Tasks>
  requires task_pack<Tasks...>
auto all(First /*first*/, Second /*second*/, Tasks... tasks) {
  return detail::all_of<detail::group_of<Tasks...>>{detail::mode_of<First, Second>, tasks...};
}

/// \cond
COLLOQUY_DETAIL_WRONG_TASKS(all)
/// \endcond

} // namespace colloquy
