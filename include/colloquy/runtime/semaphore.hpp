#pragma once

// The one way in which tasks wait for one another outside sessions: a fair counting semaphore.
//
// A waiter is granted a permit, not the thing that the permit stands for. It takes that thing when
// it runs again on its own worker, in the same job in which it looks for an interruption for the
// last time. If there is one, it passes the permit on. So an interrupted wait has done nothing.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/interruptible_wait.hpp>
#include <colloquy/support/linked_list.hpp>

#include <cstddef>
#include <mutex>

namespace colloquy::detail {

class permit_wait;

/// The permits and the queue of waiters. Each call needs `guard` to be locked.
class semaphore {
public:
  semaphore(std::mutex& guard, std::size_t count) noexcept : guard_{guard}, free_{count} {}

  /// Fails while anybody waits, and once it is closed.
  [[nodiscard]] bool try_acquire() noexcept;
  /// Grants a permit to the task that has waited longest, or keeps it if none waits.
  void release() noexcept;
  /// Ends each wait, and each later one, without a permit.
  void close() noexcept;
  [[nodiscard]] bool closed() const noexcept { return closed_; }

private:
  friend permit_wait;

  std::mutex& guard_;
  std::size_t free_; ///< 0 while anybody waits.
  bool closed_ = false;
  linked_list<permit_wait> waiters_;
};

/// An operation that yields true with a permit, or false if the semaphore was closed.
class permit_wait : public interruptible_wait, public list_link {
public:
  explicit permit_wait(semaphore& from) noexcept : from_{from} {}
  permit_wait(permit_wait&& unstarted) noexcept : permit_wait{unstarted.from_} {}
  permit_wait& operator=(permit_wait&&) = delete;
  virtual ~permit_wait() = default;

  bool colloquy_start(fiber& runner);
  bool colloquy_finish(fiber& runner);

private:
  friend semaphore;

  void cut_short(fiber& waiting) noexcept override;

  semaphore& from_;
  fiber* runner_ = nullptr;
  bool granted_ = false;
};

} // namespace colloquy::detail
