#pragma once

// The part of `async_spawn` that needs no Asio. Each call makes a *guest*: a worker that runs on
// the program's own executor. The *host* is the list of an execution context's guests, and ends
// them when the context is destroyed.
//
// It does that in two steps, because a task may wait for an operation whose handler the context has
// yet to destroy. `shut_down` stops the tasks and runs them on the destroying thread. `finish`
// comes after the handlers are gone, and runs the tasks that they have resumed.

#include <colloquy/runtime/driver.hpp>
#include <colloquy/runtime/handle.hpp>
#include <colloquy/runtime/worker.hpp>

#include <functional>
#include <memory>

namespace colloquy::detail {

/// A worker that has no thread. It runs a slice after each handler of its executor.
class guest : public worker {
public:
  /// Calls `handler` as a part of this worker, then runs a slice. Calls never overlap.
  virtual void turn(const std::function<void()>& handler) = 0;
};

/// Owns a reference to a guest.
class guest_ref {
public:
  explicit guest_ref(guest& target) noexcept : target_{&target} { target.retain(); }
  guest_ref(const guest_ref& other) noexcept : guest_ref{*other.target_} {}
  guest_ref& operator=(const guest_ref&) = delete;
  ~guest_ref() { target_->release(); }

  guest* operator->() const noexcept { return target_; }

private:
  guest* target_;
};

/// Makes a launch of `tasks` for `host::start`. The caller gives their endpoints away.
launch_handle prepare_launch(std::unique_ptr<group> tasks);

/// The guests of one execution context.
class host {
public:
  host();
  host(const host&) = delete;
  host& operator=(const host&) = delete;
  ~host();

  /// Makes a driver whose executor runs each handler inside a `turn` of the guest.
  using driver_maker = std::function<std::unique_ptr<driver>(guest&)>;

  /// Starts `tasks` on a new guest. `on_end` is called there once they have ended.
  void start(const launch_handle& tasks, const driver_maker& make, std::function<void()> on_end);

  /// Has each guest run a turn, which is how it finds that the process has forked.
  void wake_all();

  /// The context runs no more handlers: stops the tasks, and runs them on the calling thread.
  /// Returns false if some still wait.
  [[nodiscard]] bool shut_down();
  /// Follows `shut_down`, once the context has destroyed its handlers and before it destroys its
  /// services. Waits up to `last_wait` for the tasks that are left, and then abandons them.
  void finish();

  struct state;

private:
  std::unique_ptr<state> state_;
};

} // namespace colloquy::detail
