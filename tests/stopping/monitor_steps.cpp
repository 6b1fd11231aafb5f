// Follows steps, and the time that they may take.

#include "monitor.hpp"

#include <algorithm>

namespace stopping {

// Each link is done as early as it can be. The real one may lag, but only within the instant.
void monitor::advance_steps() {
  for (bool moved = true; moved;) {
    moved = false;
    for (task_state& task : tasks_) {
      wait_state& wait = task.wait;
      if (wait.doing != nullptr && wait.doing->what == verb::step &&
          wait.link < wait.doing->links && advance_step(wait)) {
        moved = true;
      }
    }
  }
}

bool monitor::advance_step(wait_state& step) {
  const session_plan& plan = plan_.sessions[session_of(step.end)];
  session_state& session = sessions_[session_of(step.end)];
  if (plan.closes && step.link == 1) {
    if (!std::exchange(step.in_close, true)) {
      ++session.closing;
      return true;
    }
    if (session.closing < 2) {
      return false;
    }
  } else if (session.queued == (sends(step.end) ? plan.capacity : 0)) {
    return false;
  } else {
    session.queued += sends(step.end) ? 1 : -1;
  }
  ++step.link;
  step.since = now_;
  return true;
}

// "Throws its session's cause, if there is one."
void monitor::end_step(id fiber, const report& seen) {
  const wait_state& step = tasks_[fiber].wait;
  const id session = session_of(step.end);
  // Taking an endpoint out of its message may make the fiber act on a stop, when the step is over.
  require(seen.why == model_.kill_of(session).why || (!seen.why && step.took_effect),
          "a step throws its session's cause, if there is one");
  require(seen.why || step.link == step.doing->links,
          "a step waits for its message, for room or for the others");
  if (!seen.why && plan_.sessions[session].closes) {
    sessions_[session].closed = true;
    count(feat::session_closes);
  }
  if (seen.why || sessions_[session].closed) {
    ends_[step.end].is = place::nowhere;
    model_.hold(nobody, step.end);
  }
}

tick monitor::expiry_of(const wait_state& wait, id end) const {
  const tick own = wait.doing->what == verb::step ? wait.doing->within[wait.link] : never;
  return std::min(never,
                  wait.since + (own != never ? own : plan_.sessions[session_of(end)].timeout));
}

// The clock has just moved.
void monitor::let_sessions_wait() {
  for (id end = 0; end < most_ends; ++end) {
    const session_state& session = sessions_[session_of(end)];
    ends_[end].may_time_out = false;
    if (ends_[end].is != place::nowhere && !is_dead(session_of(end))) {
      require(!may_be_dropped(end), "dropping an endpoint kills its session");
      require(!session.token_fired, "a session's stop token kills it");
      require(!session.deadline_kept || session.deadline >= now_, "no deadline fires late");
    }
  }
  for (const task_state& task : tasks_) {
    const wait_state& wait = task.wait;
    if (wait.end == nobody) {
      continue;
    }
    for (const id end : {wait.end, wait.doing->what == verb::first_ready ? wait.second : nobody}) {
      if (end != nobody) {
        require(expiry_of(wait, end) >= now_, "no timeout fires late");
        ends_[end].may_time_out = expiry_of(wait, end) == now_;
      }
    }
  }
}

} // namespace stopping
