// The ways in which a role ends its session, and what the runtime asks of its stake.

#include "causes.hpp"

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>

#include <algorithm>
#include <exception>
#include <utility>

namespace colloquy::detail {

void port::arrive() noexcept {
  session& shared = owner();
  if (shared.deadline() != end_of_time) {
    enforce(now(), end_of_time);
  }
  shared.arrive();
}

void port::drop(std::size_t state) noexcept {
  session& shared = owner();
  if (shared.claim()) {
    if (const session* const carrier = session::being_swept()) {
      shared.publish(causes::dropped_in_message(*this, *carrier));
    } else if (std::uncaught_exceptions() > 0 && worker::current() != nullptr) {
      retain();
      unwinding::defer(*this);
    } else if (const std::exception_ptr* const failure = unwinding::failure()) {
      shared.publish(causes::failed(*this, *failure));
    } else {
      shared.publish(causes::dropped(*this, state));
    }
  }
  let_go();
}

void port::explain(const std::exception_ptr& failure) noexcept {
  owner().publish(failure ? causes::failed(*this, failure) : causes::dropped(*this, none));
  release();
}

void port::cancel(std::string_view reason) noexcept {
  if (owner().claim()) {
    owner().publish(causes::cancelled(*this, reason));
  }
  let_go();
}

void port::kill(const session_error& cause) noexcept {
  if (owner().claim()) {
    owner().publish(cause);
  }
}

void port::fail(const std::exception_ptr& failure) noexcept {
  if (owner().claim()) {
    owner().publish(causes::failed(*this, failure));
  }
}

bool port::must_raise(const fiber& runner) const noexcept {
  return cause() != nullptr || runner.stray;
}

void port::reject(std::size_t state, std::size_t peer, std::uint32_t tag) {
  if (const session_error* const known = cause()) {
    throw session_error{*known};
  }
  const session_error violation = causes::violation(*this, state, peer, tag);
  kill(violation);
  throw session_error{violation};
}

void port::raise(fiber& runner) {
  if (const std::exception_ptr own =
          runner.stray ? std::exchange(runner.stray, nullptr) : owner().planted_in(role_)) {
    let_go();
    std::rethrow_exception(own);
  }
  const session_error error{*cause()};
  runner.told_of(error);
  let_go();
  throw session_error{error};
}

void port::acknowledge() const noexcept {
  const worker* const here = worker::current();
  if (fiber* const runner = here != nullptr ? here->running() : nullptr) {
    runner->acknowledge(*this);
  }
}

void port::let_go() noexcept {
  acknowledge();
  // If another thread killed the session, its errand may still be queued behind this role's end.
  if (cause() != nullptr) {
    owner().settle();
  }
  release();
}

instant port::enforce(instant time, instant waiting_since) noexcept {
  session& shared = owner();
  if (shared.deadline() <= time) {
    if (shared.claim()) {
      shared.publish(causes::past_deadline(*this));
    }
    return end_of_time;
  }
  const wait_code code = waiting.load() & ~waits::admission;
  if (waiting_since == end_of_time || code == waits::nothing) {
    return shared.deadline();
  }
  const duration limit = own_limit != no_own_limit ? own_limit : shared.timeout(role_, code);
  const instant due = later(waiting_since, limit);
  if (due > time) {
    return std::min(due, shared.deadline());
  }
  if (shared.claim()) {
    shared.publish(causes::timed_out(*this, code, limit));
  }
  return end_of_time;
}

void port::retain() noexcept { owner().retain(); }
void port::release() noexcept { owner().release(); }
const session_error* port::cause() const noexcept { return owner().cause(); }
void port::listen(fiber& listener) { owner().listen(listener); }
void port::unlisten(fiber& listener) noexcept { owner().unlisten(listener); }
void port::expect_spread() noexcept { owner().expect_spread(); }

} // namespace colloquy::detail
