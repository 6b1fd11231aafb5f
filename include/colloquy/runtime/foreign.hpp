#pragma once

// Awaiting another library's awaitables, which may resume their caller on any thread.

#include <colloquy/runtime/fiber.hpp>

#include <coroutine>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// A coroutine that, resumed on any thread, queues `runner` on its worker and ends.
std::coroutine_handle<> make_requeuer(fiber& runner);

/// The awaiter that `co_await` would use for `awaitable`.
template <class Awaitable> decltype(auto) awaiter_of(Awaitable&& awaitable) {
  if constexpr (requires { std::forward<Awaitable>(awaitable).operator co_await(); }) {
    return std::forward<Awaitable>(awaitable).operator co_await();
  } else if constexpr (requires { operator co_await(std::forward<Awaitable>(awaitable)); }) {
    return operator co_await(std::forward<Awaitable>(awaitable));
  } else {
    return static_cast<std::remove_reference_t<Awaitable>&>(awaitable);
  }
}

template <class Awaitable>
concept standard_awaitable = requires(Awaitable&& awaitable) {
  detail::awaiter_of(std::forward<Awaitable>(awaitable)).await_ready();
};

/// Awaits another library's awaitable. It gives that awaitable a requeuer to resume in place of the
/// task, so the task stays on its worker.
template <standard_awaitable Awaitable> class foreign_awaiter {
public:
  foreign_awaiter(Awaitable&& awaitable, fiber& runner)
      : inner_{detail::awaiter_of(std::forward<Awaitable>(awaitable))}, runner_{runner} {}

  bool await_ready() {
    ready_ = inner_.await_ready();
    return ready_ && runner_.go_on();
  }

  void await_suspend(std::coroutine_handle<> /*self*/) {
    if (ready_) {
      return; // The result is ready, and `go_on` has queued the fiber behind the others.
    }
    const std::coroutine_handle<> requeuer = make_requeuer(runner_);
    using answer = decltype(inner_.await_suspend(requeuer));
    std::coroutine_handle<> next = std::noop_coroutine();
    try {
      if constexpr (std::is_void_v<answer>) {
        inner_.await_suspend(requeuer);
      } else if constexpr (std::is_same_v<answer, bool>) {
        next = inner_.await_suspend(requeuer) ? next : requeuer;
      } else {
        next = inner_.await_suspend(requeuer);
      }
    } catch (...) {
      requeuer.destroy();
      throw;
    }
    next.resume();
  }

  decltype(auto) await_resume() { return inner_.await_resume(); }

private:
  decltype(detail::awaiter_of(std::declval<Awaitable>())) inner_;
  fiber& runner_;
  bool ready_ = false;
};

} // namespace colloquy::detail
