#include "causes.hpp"
#include "extras.hpp"

#include <utility>

namespace colloquy::detail {

void session::set_alarm(worker& keeper, port& role) {
  extras& extra = ensure_extras();
  const std::scoped_lock lock{extra.mutex};
  for (const alarm* each = extra.alarms.first(); each != nullptr;
       each = extra.alarms.after(*each)) {
    if (each->home == &keeper) {
      return;
    }
  }
  if (!ended()) {
    alarm& added = *new alarm{keeper, role};
    extra.alarms.push_back(added);
    added.queue();
  }
}

void session::withdraw_alarms() noexcept {
  extras& extra = ensure_extras();
  const std::scoped_lock lock{extra.mutex};
  for (alarm* each = extra.alarms.first(); each != nullptr; each = extra.alarms.after(*each)) {
    each->queue();
  }
}

session::alarm::alarm(worker& keeper, port& role) noexcept : role_{role} {
  home = &keeper;
  call<&alarm::run>(*this);
  role_.retain();
}

// A worker that has shut down refuses the job, and is about to call `abandon`.
void session::alarm::queue() noexcept {
  if (!std::exchange(queued_, true)) {
    home->send(*this);
  }
}

void session::alarm::run() noexcept {
  session& timed = role_.owner();
  if (const std::scoped_lock lock{timed.ensure_extras().mutex}; !timed.ended()) {
    queued_ = false;
    home->timers().advance(*this, timed.deadline());
    return;
  }
  home->timers().remove(*this);
  abandon();
}

void session::alarm::fire(instant /*time*/) noexcept {
  session& timed = role_.owner();
  if (timed.claim()) {
    timed.publish(causes::past_deadline(late_role()));
  }
  // If the alarm is queued, `run` deletes it. Otherwise do so now, and do not wait to be withdrawn:
  // another thread may be half-way through a kill, and this worker may end before it is done.
  std::unique_lock lock{timed.ensure_extras().mutex};
  if (!std::exchange(queued_, true)) {
    lock.unlock();
    abandon();
  }
}

void session::alarm::abandon() noexcept {
  session& timed = role_.owner();
  if (const std::scoped_lock lock{timed.ensure_extras().mutex}; linked()) {
    unlink();
  }
  delete this;
  timed.release();
}

/// The role to name as late: the first local one that waits in a step, or else the one for which
/// the alarm was set.
const port& session::alarm::late_role() const noexcept {
  session& timed = role_.owner();
  const port* late = &role_;
  for (std::size_t number = timed.ports().size(); number-- > 0;) {
    const port& other = timed.port_of(number);
    // The ports of remote roles have no holder.
    if (other.holder() != nullptr && other.waiting.load() != waits::nothing) {
      late = &other;
    }
  }
  return *late;
}

} // namespace colloquy::detail
