#pragma once

// The endpoints that one fiber watches, so that a kill of their sessions interrupts it.
//
// The entries form a stack: the parameters of the fiber's running tasks, innermost first, and below
// them the watches that it inherited from its parent. Each keeps its session in memory. An entry
// counts until the fiber is told of the kill, or the endpoint is given away, which shows as a
// change in the port's count of handovers.
//
// An entry starts to listen to its session only when a wait first asks for `untold_kill`. From then
// on, a kill sets `alerted_` and rechecks the fiber, on the killer's thread.

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/port_base.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

class holdings;

/// Only for the fiber's worker.
class watches {
public:
  watches() = default;
  watches(const watches&) = delete;
  watches& operator=(const watches&) = delete;
  ~watches() = default;

  [[nodiscard]] bool empty() const noexcept { return top_ == nullptr; }

  /// The innermost task, whose frame is `frame`, has a reference to `watched`.
  void add_borrowed(port_base& watched, const void* frame);
  /// Watches the parameters that are flagged in those holdings, and unflags them.
  void add_flagged(holdings& flagged);
  /// Watches what `parent` does. Before any other call. The parent outlives this fiber, and waits
  /// for it.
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
  /// Stops reporting that kill to this fiber, without counting it as told to the parent.
  void disregard(const session_error& cause) noexcept;
  /// Counts the kills that this fiber was told as told to the parent, except for the one that it
  /// let out as its own failure. `let_out` is that error's serial number, or 0.
  void tell_parent(std::uint64_t let_out) const noexcept;
  /// How many entries the fiber has neither been told of nor disregarded.
  [[nodiscard]] std::size_t untold() const noexcept;

private:
  struct entry;

  entry* top_ = nullptr;
  /// False only while no session that is listened to has an untold kill, so that a wait need not
  /// look at each.
  std::atomic<bool> alerted_{false};
};

} // namespace colloquy::detail
