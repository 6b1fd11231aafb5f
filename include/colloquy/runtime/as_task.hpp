#pragma once

/// \file
/// Making a task of anything that a task can await.

#include <colloquy/runtime/task.hpp>

#include <type_traits>
#include <utility>

namespace colloquy {

/// Anything that a task can await: a task, a step, a sleep, a handle, or another library's
/// awaitable.
template <class T>
concept awaitable_work =
    !std::is_reference_v<T> && (detail::operation<T> || detail::standard_awaitable<T>);

namespace detail {

template <class Work>
struct awaited_type
    : std::remove_cvref<decltype(detail::awaiter_of(std::declval<Work>()).await_resume())> {};
template <operation Work> struct awaited_type<Work> : std::type_identity<result_of<Work>> {};

template <awaitable_work Work> using awaited = typename awaited_type<Work>::type;

} // namespace detail

/// A task that awaits `work`, such as a step, a sleep or an `all`, and yields its result.
template <awaitable_work Work> task<detail::awaited<Work>> as_task(Work work) {
  if constexpr (detail::operation<Work> && detail::bulky<detail::awaited<Work>>) {
    auto kept = co_await detail::stowing<Work>{work};
    co_return std::move(*kept);
  } else {
    co_return co_await std::move(work);
  }
}

} // namespace colloquy
