#pragma once

#include <colloquy/runtime/semaphore.hpp>

#include <mutex>

namespace colloquy::detail {

/// Lets any thread tell one task that something may have changed.
class change_signal {
public:
  void notify() noexcept {
    const std::scoped_lock lock{guard_};
    // Notifications that the task has not seen yet count as one.
    (void)notifications_.try_acquire();
    notifications_.release();
  }

  /// Waits for a `notify`, unless there has been one since the last wait. It is interrupted as a
  /// sleep is.
  [[nodiscard]] permit_wait next() noexcept { return permit_wait{notifications_}; }

private:
  std::mutex guard_;
  semaphore notifications_{guard_, 0};
};

} // namespace colloquy::detail
