// `close`, a role's last step. The role *arrives*, which counts it as at its end, and then waits
// until every role has arrived or the session is killed. ending.cpp wakes it.

#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>

#include <utility>

namespace colloquy::detail {

void port::arrive(session& whole) noexcept {
  if (std::exchange(arrived_, true)) {
    return;
  }
  if (whole.kind().protocol.may_crash(number_)) {
    arrive_unless_crashed(*this);
    return;
  }
  if (has_deadline) {
    check_deadline();
  }
  whole.arrive();
}

bool port::close(session& whole, fiber& runner) noexcept {
  if (whole.solo() != runner.home || has_deadline) [[unlikely]] {
    return close_in_any_mode(this, runner);
  }
  // No role of a solo session may crash. Whoever wakes this one has closed or killed the session.
  whole.arrive();
  if (whole.ended()) {
    return true;
  }
  park_at_home(runner, waits::end, has_timeout(whole));
  return false;
}

[[gnu::noinline]] bool port::close_in_any_mode(void* self, fiber& runner) noexcept {
  const probe look = [](void* closing, session& whole) noexcept {
    static_cast<port*>(closing)->arrive(whole);
    return whole.ended() ? waits::nothing : waits::end;
  };
  return static_cast<port*>(self)->await_link(runner, waits::end, look, self, &close_in_any_mode,
                                              self) != verdict::parked;
}

} // namespace colloquy::detail
