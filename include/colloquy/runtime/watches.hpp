#pragma once

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/port_base.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

class holdings;

/// The endpoints whose sessions' kills are news for one fiber: the parameters of its running tasks,
/// innermost first, and then those that it inherited. Each keeps its session in memory.
class watches {
public:
  watches() = default;
  watches(const watches&) = delete;
  watches& operator=(const watches&) = delete;
  ~watches() = default;

  [[nodiscard]] bool empty() const noexcept { return top_ == nullptr; }

  /// The innermost task, whose frame is `frame`, has a reference to `watched`.
  void add_borrowed(port_base& watched, const void* frame);
  /// Watches the parameters that `watched` has marked, and unmarks them.
  void add_marked(holdings& marked);
  /// Before any other call. `parent` outlives this fiber, and waits for it.
  void inherit(watches& parent);
  /// `from` has become part of `to`, which is the same role's in the same session.
  void pass(const port_base& from, port_base& to) noexcept;
  /// The task in `frame` is ending; null stands for the fiber.
  void leave(const void* frame) noexcept;

  /// Whether a task of this fiber has `watched` as a parameter, and has not given it away.
  [[nodiscard]] bool has_parameter(const port_base& watched) const noexcept;
  /// Kills the session of each such parameter that no fiber holds.
  void kill_unheld_parameters(const session_error& cause) const noexcept;
  /// The same for each that is a reference, whoever holds it.
  void kill_borrowed(const session_error& cause) const noexcept;
  void expect_spread() const noexcept;

  /// The earliest kill that the fiber has not been told of; null if there is none. From now on, a
  /// kill rechecks `owner`.
  [[nodiscard]] const session_error* untold_kill(fiber& owner);
  void told_of(const session_error& cause) noexcept;
  void told_of(const port_base& watched) noexcept;
  /// The kill is no news for this fiber, which has not been told of it either.
  void disregard(const session_error& cause) noexcept;
  /// Tells the parent of the kills that this fiber was told, except for `let_out`, a serial number.
  void tell_parent(std::uint64_t let_out) const noexcept;
  [[nodiscard]] std::size_t untold() const noexcept;

private:
  struct entry;

  entry* top_ = nullptr;
  /// False only while no session that is listened to has an untold kill, so that a wait need not
  /// look at each.
  std::atomic<bool> alerted_{false};
};

} // namespace colloquy::detail
