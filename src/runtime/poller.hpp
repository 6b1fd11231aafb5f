#pragma once

// One epoll set has every descriptor for which a worker waits. A worker of a pool sleeps in it.
// Asio, where there is one, waits for the set as for a single descriptor, so it never owns a socket
// or a callback of ours, and its context may end at any time.

#include "descriptor.hpp"

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/driver.hpp>

#include <sys/epoll.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace colloquy::detail {

class spin_loop;
class polled_descriptor;

/// A worker's epoll set. Only for that worker.
class poller {
public:
  /// Throws `std::system_error`.
  poller();

  /// False in a forked child.
  [[nodiscard]] bool is_open() const noexcept { return set_.is_open(); }

  /// Has `dispatch` return whenever `signal`, an eventfd or a timerfd, is signalled.
  void add_signal(const descriptor& signal);
  /// Has `outer` wait for this set as for one descriptor.
  void nest_in(driver& outer) const;

  static constexpr std::chrono::milliseconds no_limit{-1};
  /// Waits up to `limit` for something to be ready, and calls back all that are. Returns whether
  /// any was.
  bool dispatch(std::chrono::milliseconds limit = {});
  /// A `dispatch` for a worker that is too busy to sleep. While every descriptor allows a delay,
  /// and the last call found nothing, it asks the kernel only every 20 ms.
  void dispatch_if_due();

  std::weak_ptr<spin_loop> shared_spin_loop; ///< The worker's, which its `spin_source`s own.

private:
  friend polled_descriptor;

  descriptor set_;
  std::array<epoll_event, 64> batch_{};
  std::span<epoll_event> dispatching_;           ///< The events that `dispatch` is going through.
  std::vector<polled_descriptor*> interrupting_; ///< Those that `expect_interruptions`.
  std::size_t urgent_descriptors_ = 0;           ///< How many allow no delay.
  instant next_dispatch_{};
};

/// A descriptor in a poller. A callback is called once, later, and may destroy this. A second
/// request for the same direction replaces the first.
class polled_descriptor {
public:
  polled_descriptor(poller& set, descriptor polled) noexcept
      : set_{set}, descriptor_{std::move(polled)} {
    allow_delay(false);
  }
  polled_descriptor(const polled_descriptor&) = delete;
  polled_descriptor& operator=(const polled_descriptor&) = delete;
  ~polled_descriptor() { close(); }

  [[nodiscard]] int number() const noexcept { return descriptor_.number(); }

  /// Sets whether a busy worker may leave the descriptor unserved for 20 ms, which saves system
  /// calls. At first it may not.
  void allow_delay(bool allowed) noexcept;

  /// Has the descriptor count as readable whenever `epoll_wait` fails with `EINTR`. That is how an
  /// io_uring's completion ends a wait, and asking the kernel again would cost a system call.
  void expect_interruptions();

  void when_readable(std::function<void()> callback);
  void when_writable(std::function<void()> callback);

  /// These drop the callbacks, and no later one is called.
  [[nodiscard]] descriptor release() noexcept;
  void close() noexcept { (void)release(); }

private:
  friend poller;

  /// The events for which there are callbacks.
  [[nodiscard]] std::uint32_t wanted() const noexcept;
  void ask_for(std::uint32_t events);

  poller& set_;
  descriptor descriptor_;
  std::function<void()> on_readable_;
  std::function<void()> on_writable_;
  /// The events that the kernel was asked to report. They are narrowed only after an event, so that
  /// a callback which waits again costs no system call.
  std::uint32_t asked_ = 0;
  bool delay_allowed_ = true;
  bool interrupts_ = false;
};

} // namespace colloquy::detail
