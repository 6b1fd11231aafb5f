#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/error.hpp>

#include <atomic>
#include <concepts>
#include <coroutine>
#include <cstdint>
#include <exception>

namespace colloquy::detail {

class fiber;

/// One role's place in one session, as far as the runtime needs to know it: something to wait on,
/// to be interrupted by, and to kill. All of it is safe from any thread.
class stake {
public:
  stake(const stake&) = delete;
  stake& operator=(const stake&) = delete;

  /// Keeps the session in memory.
  virtual void retain() noexcept = 0;
  virtual void release() noexcept = 0;

  virtual void kill(const session_error& cause) noexcept = 0;
  /// Kills the session because `failure` left the role.
  virtual void fail(const std::exception_ptr& failure) noexcept = 0;
  /// Completes a kill that was passed to `unwinding::defer`. Null means that no coroutine let the
  /// exception out.
  virtual void explain(const std::exception_ptr& failure) noexcept = 0;
  /// Why the session was killed; null if it was not.
  [[nodiscard]] virtual const session_error* cause() const noexcept = 0;

  /// A kill nudges each fiber that listens.
  virtual void listen(fiber& listener) = 0;
  virtual void unlisten(fiber& listener) noexcept = 0;

  /// Kills the session if at `time` it is past its deadline or, given when the role began to wait,
  /// past that wait's timeout. Returns when to ask again.
  virtual instant enforce(instant time, instant waiting_since = end_of_time) noexcept = 0;

  /// Says that the session's roles are about to start on different workers.
  virtual void expect_spread() noexcept = 0;

  /// Counts the times that the endpoint changed hands, so that a former holder is left in peace.
  [[nodiscard]] std::uint32_t ticket() const noexcept {
    return ticket_.load(std::memory_order_relaxed);
  }
  /// Only the endpoint's holder calls this.
  void change_hands() noexcept { ticket_.store(ticket() + 1, std::memory_order_relaxed); }

protected:
  stake() = default;
  ~stake() = default;

private:
  std::atomic<std::uint32_t> ticket_{0};
};

/// A type, such as an endpoint, through which a coroutine's parameter holds a stake. The pointer
/// that it refers to is null once the endpoint is spent.
template <class T>
concept stakeholder = requires(const T& holder) {
  { colloquy_stake(holder) } -> std::same_as<stake* const&>;
};

/// An endpoint that is destroyed by an exception cannot see that exception. So it only claims the
/// kill, and the coroutine that the exception leaves supplies the text.
namespace unwinding {

/// Has `dropped.explain` called soon, by the calling worker.
void defer(stake& dropped);
void explain(const std::exception_ptr& failure) noexcept;

/// Destroys the frame of a coroutine that `failure` has left.
void destroy(std::coroutine_handle<> frame, const std::exception_ptr& failure) noexcept;
/// The exception whose coroutine frame this thread is destroying, if any.
[[nodiscard]] const std::exception_ptr* failure() noexcept;

} // namespace unwinding
} // namespace colloquy::detail
