#pragma once

// `std::exit` destroys the globals on the thread that called it. If a task did, that task never
// ends, and whatever waits for it never does either. So from then on no destructor waits for a
// task.

#include <colloquy/runtime/clock.hpp>

#include <chrono>
#include <functional>

namespace colloquy::detail {

/// While one lives on a thread, a `std::exit` on that thread is from a task.
class exit_guard {
public:
  /// Such an exit calls `on_exit`, if there is one, before it destroys any global.
  explicit exit_guard(std::function<void()> on_exit = {}) noexcept;
  exit_guard(const exit_guard&) = delete;
  exit_guard& operator=(const exit_guard&) = delete;
  ~exit_guard();

private:
  struct detector;

  std::function<void()> on_exit_;
  const exit_guard* outer_;
};

/// Whether the calling thread is in such an exit.
[[nodiscard]] bool exiting_from_task() noexcept;

/// How long a destructor or a shutdown waits for other threads that may be waiting for this one.
inline constexpr duration last_wait = std::chrono::seconds{1};

/// Waits until `done`, but no longer than `limit`.
void wait_briefly(const std::function<bool()>& done, duration limit = last_wait) noexcept;

/// Says that `object` is never to be destroyed, so that a leak checker does not report it.
void leak_on_purpose(const void* object) noexcept;

} // namespace colloquy::detail
