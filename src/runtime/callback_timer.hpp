#pragma once

#include <colloquy/runtime/worker.hpp>

#include <functional>
#include <utility>

namespace colloquy::detail {

/// Calls a function on a worker, at a time by that worker's clock. Only for that worker.
class callback_timer final : timer {
public:
  explicit callback_timer(worker& home) noexcept : home_{home} {}
  callback_timer(const callback_timer&) = delete;
  callback_timer& operator=(const callback_timer&) = delete;
  ~callback_timer() { cancel(); }

  /// Replaces what was set. `callback` may destroy this.
  void set(duration delay, std::function<void()> callback) {
    cancel();
    callback_ = std::move(callback);
    home_.timers().advance(*this, later(home_.now(), delay));
  }

  void cancel() noexcept {
    if (is_set()) {
      home_.timers().remove(*this);
    }
  }

private:
  void fire(instant /*time*/) noexcept override { std::exchange(callback_, nullptr)(); }

  worker& home_;
  std::function<void()> callback_;
};

} // namespace colloquy::detail
