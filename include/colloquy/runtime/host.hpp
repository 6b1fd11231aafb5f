#pragma once

// Workers that run on somebody else's executor, as far as that needs no Asio.

#include <colloquy/runtime/driver.hpp>
#include <colloquy/runtime/handle.hpp>
#include <colloquy/runtime/worker.hpp>

#include <functional>
#include <memory>
#include <utility>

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

/// Takes `tasks`, with their endpoints, from the caller, for `host::start`.
launch_handle prepare_launch(std::unique_ptr<group> tasks);

/// The guests of one execution context.
class host {
public:
  host();
  host(const host&) = delete;
  host& operator=(const host&) = delete;
  ~host();

  /// Makes a driver whose executor has the guest take a `turn` for each handler.
  using driver_maker = std::function<std::unique_ptr<driver>(guest&)>;

  /// Starts `tasks` on a new guest. `on_end` is called there once they have ended.
  void start(const launch_handle& tasks, const driver_maker& make, std::function<void()> on_end);

  /// Has each guest take a turn, as it must to find that the process has forked.
  void wake_all();

  /// The context runs no more handlers: stops the tasks, and runs them on the calling thread.
  /// Returns false if some still wait.
  [[nodiscard]] bool shut_down();
  /// After that, once the context has destroyed its handlers and before it destroys its services:
  /// waits a while for those tasks, and gives up the rest.
  void finish();

  struct state;

private:
  std::unique_ptr<state> state_;
};

} // namespace colloquy::detail
