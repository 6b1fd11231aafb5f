#pragma once

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/wait.hpp>
#include <colloquy/support/linked_list.hpp>
#include <colloquy/support/relaxed.hpp>

#include <atomic>
#include <concepts>
#include <coroutine>
#include <cstdint>
#include <exception>

namespace colloquy::detail {

class port_base;
class worker;

/// An entry in a fiber's `holdings`.
struct held_entry : list_link {
  port_base* held = nullptr;
  const void* frame = nullptr; ///< Of the task whose parameter it is, until a watch begins.
  std::uint32_t handovers = 0; ///< The port's count when `frame` was set.
};

/// Hears of a session's kill, on the killer's thread.
class kill_listener : public list_link {
public:
  virtual void on_kill() noexcept = 0;

protected:
  ~kill_listener() = default;
};

/// One role's place in one session, as far as the runtime needs to know it: something to hold, to
/// wait in, to be interrupted by, and to kill. For a role that may crash, a kill in its name ends
/// the session for that role alone.
class port_base : public wait {
public:
  port_base(const port_base&) = delete;
  port_base& operator=(const port_base&) = delete;

  // Safe from any thread.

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

  /// Adds a listener. Check `cause` afterwards, because a listener does not hear of an earlier
  /// kill.
  virtual void listen(kill_listener& added) = 0;
  virtual void unlisten(kill_listener& removed) noexcept = 0;

  /// Has `keeper` kill the session at its deadline, if it has one.
  void keep_deadline(worker& keeper) {
    if (has_deadline) [[unlikely]] {
      set_alarm(keeper);
    }
  }

  /// Says that the session's roles are about to start on different workers.
  virtual void expect_spread() noexcept = 0;

  /// Null if nobody holds the endpoint. Only for comparing: the fiber may be ending.
  [[nodiscard]] const fiber* holder() const noexcept { return load_relaxed(holder_); }
  /// How often the endpoint was given away. A watch counts for as long as this stays the same.
  [[nodiscard]] std::uint32_t handovers() const noexcept { return handovers_.load(); }

  /// Ends the watches of the endpoint. Only for the code that has the endpoint.
  void count_handover() noexcept {
    handovers_.store(load_relaxed(handovers_) + 1, std::memory_order_release);
  }

  /// The endpoint has been closed, dropped, cancelled, split or joined, or its step has thrown.
  std::atomic<bool> spent{false};
  bool has_deadline = false; ///< Set before the endpoint exists.

protected:
  port_base() noexcept { own_entry_.held = this; }
  ~port_base() = default;

  bool arrived_ = false; ///< The role has reached `close`. For `port`; here it fills padding.

private:
  friend class holdings;

  virtual void set_alarm(worker& keeper) = 0;

  bool own_entry_lost_ = false; ///< `own_entry_` has been stale, and is not used again.
  std::atomic<std::uint32_t> handovers_{0};
  std::atomic<const fiber*> holder_{nullptr};
  std::atomic<held_entry*> entry_{nullptr};
  held_entry own_entry_; ///< The usual `*entry_`, which saves an allocation.
};

/// A type, such as an endpoint, that owns one port. `colloquy_port` gives a reference to its
/// pointer, which is null once the endpoint is spent.
template <class T>
concept port_owner = requires(const T& value) {
  { value.colloquy_port() } -> std::same_as<port_base* const&>;
};

using port_visitor = void (*)(port_base&) noexcept;

/// Null, except while this thread hands over a value that it cannot look into (handover.hpp).
[[gnu::tls_model("initial-exec")]] extern constinit thread_local port_visitor on_port_moved;

/// An endpoint that is destroyed by an exception cannot see that exception. So it only claims the
/// kill, and leaves it *unexplained*. When the exception leaves a coroutine, the promise publishes
/// the kill with the exception's text. If the coroutine catches the exception, its next wait or a
/// queued job publishes the kill as a plain drop.
namespace unwinding {

/// Has `dropped.explain` called soon, by the calling worker.
void defer(port_base& dropped);
/// Calls `explain` on each port that the calling worker has deferred.
void explain(const std::exception_ptr& failure) noexcept;

/// Destroys the frame of a coroutine that `failure` has left.
void destroy(std::coroutine_handle<> frame, const std::exception_ptr& failure) noexcept;
/// The exception whose coroutine frame this thread is destroying, if any.
[[nodiscard]] const std::exception_ptr* failure() noexcept;

} // namespace unwinding
} // namespace colloquy::detail
