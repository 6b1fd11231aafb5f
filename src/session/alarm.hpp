#pragma once

// A session's deadline. Each worker that has opened the session or used one of its endpoints keeps
// an alarm for it, whatever the roles there wait for. So the deadline still kills the session if
// one of those workers is blocked, or its pool ends.

#include <colloquy/runtime/job.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/timer_heap.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/support/linked_list.hpp>

namespace colloquy::detail {

/// One worker's timer for one session's deadline. Other threads cannot touch that worker's timers,
/// so they queue the alarm, which then sets or deletes itself as the session's state requires.
class session::alarm final : public list_link, public job, public timer, public recycled {
public:
  alarm(worker& keeper, port& role) noexcept;

  /// Has the alarm's worker run it. The caller has locked the mutex of the session's extras.
  void queue() noexcept;

private:
  /// Sets the timer; or, if the session has ended, deletes the alarm.
  void run() noexcept;
  void fire(instant time) noexcept override;
  void abandon() noexcept override;
  [[nodiscard]] const port& late_role() const noexcept;

  port& role_;
  bool queued_ = false; ///< Guarded by the mutex of the session's extras.
};

} // namespace colloquy::detail
