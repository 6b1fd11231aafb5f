#pragma once

/// \file
/// The arguments of `run`, `spawn` and `all`.

#include <colloquy/runtime/as_task.hpp>
#include <colloquy/runtime/group.hpp>
#include <colloquy/support/refuse.hpp>

#include <concepts>
#include <type_traits>
#include <utility>
#include <vector>

namespace colloquy {

/// The type of `spread`.
struct spread_t {
  explicit spread_t() = default;
};

/// Before the tasks of one call, puts them on different workers.
inline constexpr spread_t spread{};

/// The type of `fail_fast`.
struct fail_fast_t {
  explicit fail_fast_t() = default;
};

/// Before the tasks of one call, has the first of them that fails cancel the rest. The call still
/// waits for them all, and then throws that failure.
inline constexpr fail_fast_t fail_fast{};

/// `spread_t` or `fail_fast_t`.
template <class T>
concept run_option = std::same_as<T, spread_t> || std::same_as<T, fail_fast_t>;

namespace detail {

template <run_option... Options>
inline constexpr group_mode mode_of{
    (... || std::same_as<Options, spread_t>),
    (... || std::same_as<Options, fail_fast_t>) ? decider::first_to_fail : decider::nobody};

template <awaitable_work Work> struct task_for : std::type_identity<task<awaited<Work>>> {};
template <awaitable_work Work>
  requires runnable<Work>
struct task_for<Work> : std::type_identity<Work> {};

/// Moves from `work`.
template <awaitable_work Work> decltype(auto) to_task(Work& work) {
  if constexpr (runnable<Work>) {
    return std::move(work);
  } else {
    return colloquy::as_task(std::move(work));
  }
}

template <awaitable_work Work> decltype(auto) to_task(std::vector<Work>& works) {
  if constexpr (runnable<Work>) {
    return std::move(works);
  } else {
    std::vector<typename task_for<Work>::type> tasks;
    tasks.reserve(works.size());
    for (Work& each : works) {
      tasks.push_back(detail::to_task(each));
    }
    return tasks;
  }
}

template <class... Args> struct group_for {};
template <awaitable_work... Works>
struct group_for<Works...> : std::type_identity<fixed_group<typename task_for<Works>::type...>> {};
template <awaitable_work Work>
struct group_for<std::vector<Work>>
    : std::type_identity<uniform_group<typename task_for<Work>::type>> {};

template <class... Args> using group_of = typename group_for<Args...>::type;

} // namespace detail

/// The arguments of `run`, `spawn` and `all`: any tasks, roles, steps and whatever else a task can
/// await, or one `std::vector` of them. The results come back as a `std::tuple` or a `std::vector`,
/// with `std::monostate` for `void`.
template <class... Args>
concept task_pack = requires { typename detail::group_of<Args...>; };

namespace detail {

template <class Work>
concept move_only_work = awaitable_work<Work> && !std::is_copy_constructible_v<Work>;

template <class Work>
inline constexpr const char* consumes_its_tasks =
    " consumes its tasks: pass the vector with std::move";

} // namespace detail
} // namespace colloquy

/// \cond
// The fallback for a vector alone that was not moved. The free `all` has none, because that would
// take an unqualified call away from a user's own `all(const std::vector<task<>>&)`.
#define COLLOQUY_DETAIL_UNMOVED_TASKS(name)                                                        \
  template <::colloquy::detail::move_only_work Work> auto name(std::vector<Work>&) {               \
    return COLLOQUY_DETAIL_ERROR(#name, ::colloquy::detail::consumes_its_tasks<Work>){};           \
  }

// The other fallbacks of `run`, `spawn` or `all`; see support/refuse.hpp.
#define COLLOQUY_DETAIL_WRONG_TASKS(name)                                                          \
  template <class First, class... Rest>                                                            \
    requires(!::colloquy::run_option<First> && (... || ::colloquy::run_option<Rest>))              \
  auto name(const First&, const Rest&...) {                                                        \
    return COLLOQUY_DETAIL_ERROR(                                                                  \
        "spread and fail_fast stand before the tasks: move them to the front of " #name "(...)",   \
        ::colloquy::detail::dependent<First>){};                                                   \
  }                                                                                                \
  template <::colloquy::run_option Option, ::colloquy::detail::move_only_work Work>                \
  auto name(Option, std::vector<Work>&) {                                                          \
    return COLLOQUY_DETAIL_ERROR(#name, ::colloquy::detail::consumes_its_tasks<Work>){};           \
  }                                                                                                \
  COLLOQUY_DETAIL_OTHERWISE(name,                                                                  \
                            #name " takes tasks, or one std::vector of them: call each coroutine " \
                                  "and do not await it, as in " #name "(client(std::move(s)))")
/// \endcond
