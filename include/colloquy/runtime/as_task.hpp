#pragma once

/// \file
/// Making a task of anything that a task can await.

#include <colloquy/runtime/task.hpp>

#include <utility>

namespace colloquy {

/// A task that awaits `work`, such as a step, a sleep or an `all`, and yields its result.
template <detail::operation Work> task<detail::result_of<Work>> as_task(Work work) {
  co_return co_await work;
}

} // namespace colloquy
