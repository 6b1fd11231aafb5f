#pragma once

// How a fiber goes on with an operation while its coroutine stays suspended.

#include <colloquy/runtime/fiber.hpp>

#include <exception>
#include <utility>

namespace colloquy::detail {

COLLOQUY_DETAIL_HOT inline void fiber::retry(attempt again) noexcept {
  action = nullptr;
  home->set_running(this);
  wait* const left = std::exchange(waiting_in_, nullptr);
  try {
    if (!again(context, *this)) {
      return;
    }
  } catch (...) {
    // A payload threw while the coroutine was suspended. The step rethrows it there.
    failure.note(std::current_exception());
    has_pending_exception = true;
    static_cast<port_base*>(left)->fail(failure.error());
  }
  resume();
}

template <fiber::attempt Again> void fiber::retry_with(void* operation) noexcept {
  context = operation;
  action = [](job& self) noexcept { static_cast<fiber&>(self).retry(Again); };
}

} // namespace colloquy::detail
