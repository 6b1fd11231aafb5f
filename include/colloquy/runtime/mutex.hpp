#pragma once

/// \file
/// Mutual exclusion between tasks.

#include <colloquy/runtime/semaphore.hpp>

#include <mutex>
#include <optional>
#include <utility>

namespace colloquy {

/// A lock that a task waits for without blocking its worker, and may keep across awaits. Tasks get
/// it in the order in which they asked. It is not recursive, and must outlive its guards and the
/// tasks that wait for it. All members are safe from any thread.
class mutex {
public:
  /// Has the mutex locked until it is destroyed. It may be moved, to any thread.
  class [[nodiscard("the mutex is unlocked as soon as this is destroyed")]] guard {
  public:
    /// Leaves `other` without the lock.
    guard(guard&& other) noexcept : locked_{std::exchange(other.locked_, nullptr)} {}
    /// Unlocks what this had locked.
    guard& operator=(guard other) noexcept {
      std::swap(locked_, other.locked_);
      other.unlock();
      return *this;
    }
    ~guard() { unlock(); }

    /// Unlocks early. Does nothing the second time.
    void unlock() noexcept {
      if (mutex* const locked = std::exchange(locked_, nullptr)) {
        const std::scoped_lock lock{locked->state_};
        locked->turn_.release();
      }
    }

  private:
    friend mutex;
    explicit guard(mutex& locked) noexcept : locked_{&locked} {}

    mutex* locked_;
  };

  mutex() = default;
  mutex(const mutex&) = delete;
  mutex& operator=(const mutex&) = delete;
  ~mutex() = default;

  /// Awaiting this waits for the lock and yields a `guard`. It is interrupted as a `sleep` is, and
  /// then has not locked.
  [[nodiscard("nothing is locked until this is awaited")]] auto lock() noexcept {
    return locking{*this};
  }

  /// Empty if it is locked.
  [[nodiscard]] std::optional<guard> try_lock() noexcept {
    const std::scoped_lock lock{state_};
    return turn_.try_acquire() ? std::optional{guard{*this}} : std::nullopt;
  }

private:
  class locking : public detail::permit_wait {
  public:
    explicit locking(mutex& wanted) noexcept : permit_wait{wanted.turn_}, wanted_{wanted} {}

    guard colloquy_finish(detail::fiber& runner) {
      permit_wait::colloquy_finish(runner);
      return guard{wanted_};
    }

  private:
    mutex& wanted_;
  };

  std::mutex state_;
  detail::semaphore turn_{state_, 1};
};

} // namespace colloquy
