#pragma once

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/wait.hpp>

#include <cstdint>
#include <memory>

namespace colloquy::detail {

/// A wait that a stop or a watched kill cuts short, as they do a sleep.
class interruptible_wait : public wait {
public:
  void interrupt(fiber& waiting) noexcept final;

protected:
  interruptible_wait() = default;
  interruptible_wait(interruptible_wait&&) = default;
  interruptible_wait& operator=(interruptible_wait&&) = default;
  ~interruptible_wait() = default;

  /// Returns false if something is due already. The wait is then interrupted before it has begun.
  [[nodiscard]] bool begin(fiber& runner);
  /// Whether the wait was interrupted, or something has become due since it ended.
  [[nodiscard]] bool interrupted(fiber& runner);
  /// After `interrupted` has returned true.
  [[noreturn]] void throw_interruption(fiber& runner);

private:
  /// Has the fiber woken soon, unless it has been. Called for the first kill and for each stop,
  /// because an Asio operation may take the first for a request to clean up.
  virtual void cut_short(fiber& waiting) noexcept = 0;

  /// Kept, because a kill stops being due if another task gives the endpoint away.
  std::unique_ptr<session_error> cause_;
  std::uint64_t kill_serial_ = 0; ///< These two say for what it has been cut short.
  stop_number cut_up_to_ = 0;
};

} // namespace colloquy::detail
