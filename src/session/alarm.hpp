#pragma once

// A deadline is kept by each worker that has had to do with its session, whatever the roles there
// wait for. So a worker that is blocked, or whose pool ends, does not keep the others from it.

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

  /// With the lock of the session's extras held.
  void queue() noexcept;

private:
  void run() noexcept;
  void fire(instant time) noexcept override;
  void abandon() noexcept override;
  [[nodiscard]] const port& late_role() const noexcept;

  port& role_;
  bool queued_ = false; ///< Guarded by that lock.
};

} // namespace colloquy::detail
