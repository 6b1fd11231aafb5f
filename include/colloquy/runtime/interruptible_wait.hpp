#pragma once

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/wait.hpp>

#include <cstdint>
#include <memory>

namespace colloquy::detail {

/// The base of each wait that a stop or a watched kill interrupts: a sleep, a wait for a semaphore,
/// and an Asio operation. The operation calls `begin` before it suspends, wakes its fiber in
/// `cut_short`, and asks `interrupted` when it runs again.
class interruptible_wait : public wait {
public:
  void interrupt(fiber& waiting) noexcept final;

protected:
  interruptible_wait() = default;
  interruptible_wait(interruptible_wait&&) = default;
  interruptible_wait& operator=(interruptible_wait&&) = default;
  ~interruptible_wait() = default;

  /// Makes this the wait of `runner`. Returns false if a stop or a kill is due already; the
  /// operation must then not start.
  [[nodiscard]] bool begin(fiber& runner);
  /// Whether the wait was interrupted, or something has become due since it ended.
  [[nodiscard]] bool interrupted(fiber& runner);
  /// Tells `runner` the cause. Only after `interrupted` has returned true.
  [[noreturn]] void throw_interruption(fiber& runner);

private:
  /// Has the fiber woken soon, unless it has been. It is called for the first kill and again for
  /// each stop, because an Asio operation may treat the first cancellation as a request to clean
  /// up.
  virtual void cut_short(fiber& waiting) noexcept = 0;

  /// Kept, because a kill stops being due if another task gives the endpoint away.
  std::unique_ptr<session_error> cause_;
  std::uint64_t kill_serial_ = 0; ///< Of the kill for which `cut_short` was called, if any.
  stop_number cut_up_to_ = 0;     ///< The last stop for which it was.
};

} // namespace colloquy::detail
