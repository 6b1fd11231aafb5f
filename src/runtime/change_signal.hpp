#pragma once

#include <colloquy/runtime/semaphore.hpp>

#include <mutex>

namespace colloquy::detail {

/// Lets any thread tell one task that something may have changed.
class change_signal {
public:
  void post() noexcept {
    const std::scoped_lock lock{guard_};
    // Posts that nobody has seen yet count as one.
    (void)posts_.try_take();
    posts_.give();
  }

  /// Returns at once if there was a post since the last wait, and is interrupted as a sleep is.
  [[nodiscard]] permit_wait next() noexcept { return permit_wait{posts_}; }

private:
  std::mutex guard_;
  semaphore posts_{guard_, 0};
};

} // namespace colloquy::detail
