#pragma once

/// \file
/// Waiting for the first of several things.

#include <colloquy/runtime/task_pack.hpp>

#include <variant>

namespace colloquy {
namespace detail {

/// The operation that `race` returns.
template <awaitable_work... Works>
class [[nodiscard("a race does nothing until it is awaited")]] racing {
public:
  using result_type = std::variant<value_of<awaited<Works>>...>;

  explicit racing(Works&... works) : group_{detail::to_task(entered(works))...} {
    group_.mode.decided_by = decider::first_to_end;
  }

  /// This race is all that one member of another does.
  void colloquy_nest() noexcept { group_.mode.decided_by = decider::first_to_end_nested; }

  void colloquy_ports(port_visitor visit) const noexcept { group_.visit_ports(visit); }

  bool colloquy_start(fiber& runner) {
    group_.start(runner);
    return false;
  }

  result_type colloquy_finish(fiber& runner) {
    group_.conclude(&runner);
    return group_.template winning_result<result_type>();
  }

private:
  template <class Work> static Work& entered(Work& work) noexcept {
    if constexpr (requires { work.colloquy_nest(); }) {
      work.colloquy_nest();
    }
    return work;
  }

  group_of<Works...> group_;
};

} // namespace detail

/// Awaiting this runs `works` on the caller's worker until the first of them ends. It cancels the
/// others and waits for them. Then it yields a `std::variant` whose index is the winner's position,
/// with `std::monostate` for `void`, or throws the winner's exception. They start in order.
///
/// A `pop`, `push`, `lock`, `first_ready` or `sleep` that loses has done nothing. A step that loses
/// kills its session. What a task that loses goes on to yield or throw is discarded.
template <awaitable_work... Works>
  requires(sizeof...(Works) > 0)
auto race(Works... works) {
  return detail::racing<Works...>{works...};
}

/// \cond
COLLOQUY_DETAIL_OTHERWISE(
    race,
    "race takes things that a task can await, such as work(), box.pop(), "
    "sleep(duration) or first_ready(endpoint); do not await them first, nor put them in a vector")

template <auto... Unnamed> auto race() {
  return COLLOQUY_DETAIL_ERROR("a race of nothing could never end: give it the things to wait for",
                               detail::dependent<decltype(Unnamed)...>){};
}
/// \endcond

} // namespace colloquy
