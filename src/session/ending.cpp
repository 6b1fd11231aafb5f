// How a session closes, and how it is killed. session.hpp has the states.
//
// A session closes when its last role arrives, and that role wakes the others. A kill has three
// steps:
//
// 1. `claim` lets one killer win, and sends every later step to the slow path.
// 2. `publish` fires the stop token, tells the observers and stores the cause. It then calls
//    `settle`, and rechecks the fibers that watch the session.
// 3. `settle` *sweeps* the rings, which destroys the queued messages, and wakes every port. Only
//    the home of a solo session may touch its rings, so a killer on another thread asks the home to
//    do this.
//
// handshake.pml models these steps for a shared session.

#include "causes.hpp"
#include "extras.hpp"

#include <colloquy/session/session.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

// Destroying a queued endpoint kills another session, whose messages may carry endpoints in turn.
// Those sessions wait in this list, so that a long chain does not overflow the stack.
constinit thread_local session* sweeping = nullptr;
constinit thread_local session* to_sweep = nullptr;

} // namespace

void session::wake_closers(std::uint32_t left) noexcept {
  if (left == 0 && (observed_ || port_of(0).has_deadline)) [[unlikely]] {
    note_close();
  }
  worker* const here = solo();
  for (port& other : std::span{&port_of(0), kind_.protocol.roles.size()}) {
    const wait_code code = other.waiting.load();
    if (code == waits::end && left == 0 && here != nullptr) [[likely]] {
      other.wake_at_home(*here);
    } else if (code != waits::nothing && (left == 0 || code == waits::anything)) {
      other.wake(code);
    }
  }
}

[[gnu::noinline]] void session::note_close() noexcept {
  if (observed_) {
    ensure_extras().seen_by->ended(nullptr);
  }
  if (port_of(0).has_deadline) {
    withdraw_alarms();
  }
}

void session::kill(const session_error& cause) noexcept {
  if (claim()) {
    publish(cause);
  }
}

bool session::claim() noexcept {
  std::uint32_t state = state_.load();
  while (state != 0 && (state & claimed_bit) == 0 &&
         !state_.compare_exchange_weak(state, state | claimed_bit)) {
  }
  if (state == 0) {
    return false;
  }
  // A thread that lost the race to kill the session does this too: the winner may not have yet.
  solo_.store(nullptr);
  return (state & claimed_bit) == 0;
}

void session::publish(const session_error& cause) noexcept {
  // The token fires first, so that a role that has been told finds it fired. A step that begins
  // in between waits for the cause.
  if (extras* const extra = extras_.load()) {
    std::unique_lock lock{extra->mutex};
    std::stop_source killed = extra->killed;
    lock.unlock();
    killed.request_stop();
    if (has_crashes_) {
      extra->crashes->fire_tokens();
    }
    if (observed_) {
      extra->seen_by->ended(&cause);
    }
  }
  cause_.store(new session_error{cause});
  settle();
  if (extras* const extra = extras_.load()) {
    withdraw_alarms();
    if (has_crashes_) {
      extra->crashes->tell_listeners();
    }
    const std::scoped_lock lock{extra->mutex};
    while (kill_listener* const each = extra->listeners.pop_front()) {
      each->on_kill();
    }
  }
}

void session::inject_exception(std::size_t role, const std::exception_ptr& failure) {
  ensure_extras().thrower = role;
  ensure_extras().thrown = failure;
}

std::exception_ptr session::injected_exception(std::size_t role) const noexcept {
  const extras* const extra = extras_.load();
  return extra != nullptr && extra->thrower == role ? extra->thrown : nullptr;
}

void session::settle() noexcept {
  if (settled_.load()) {
    return;
  }
  worker* const home = home_.load();
  if (home == nullptr || home == no_home() || home == worker::current() || shared_.load()) {
    settle_here();
  } else {
    wake_admissions();
    notify_home();
  }
}

void session::settle_here() noexcept {
  if (settled_.exchange(true)) {
    return;
  }
  retain();
  next_to_sweep_ = std::exchange(to_sweep, this);
  if (sweeping != nullptr) {
    return;
  }
  while (to_sweep != nullptr) {
    session& killed = *std::exchange(to_sweep, to_sweep->next_to_sweep_);
    sweeping = &killed;
    killed.sweep();
    for (port& each : killed.ports()) {
      each.wake_anyway();
    }
    killed.release();
  }
  sweeping = nullptr;
}

const session* session::being_swept() noexcept { return sweeping; }

void session::sweep() noexcept {
  for (slot* const first :
       std::span{&at<slot*>(memory_.owning_rings_offset), memory_.owning_rings}) {
    sweep_ring(*first);
  }
}

void session::sweep_ring(slot& first) const noexcept {
  slot* queued = &first;
  do {
    sweep(*queued);
    queued = queued->next();
  } while (queued != &first);
}

void session::sweep(slot& queued) const noexcept {
  std::uint32_t tag = queued.tag.load();
  if (tag == slot::empty || tag >= slot::finished) {
    return;
  }
  const payload_type& payload = kind_.payloads[tag - 1];
  if (payload.destroy != nullptr && queued.tag.compare_exchange_strong(tag, slot::claimed)) {
    payload.destroy(queued.payload(payload.alignment));
  }
}

void session::stop_from_outside() noexcept {
  // Retain the session only if it has a reference left. Another thread may be destroying it, and
  // the destructor of the stop callback then waits for this call to return.
  std::uint32_t references = references_.load();
  do {
    if (references == 0) {
      return;
    }
  } while (!references_.compare_exchange_weak(references, references + 1));
  if (claim()) {
    publish(causes::stopped(kind_.name));
  }
  release();
}

} // namespace colloquy::detail
