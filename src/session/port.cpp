// The ways in which a role ends its session, and what the runtime asks of its port.
//
// Each failure calls `claim`, and if that succeeds, `publish` with a cause. For a role that may
// crash, these go to the session's `crash_table`; for any other, they kill the session. A role
// whose endpoint is used up by the failure then calls `let_go`, which gives up its reference.

#include "causes.hpp"
#include "crash_table.hpp"

#include <colloquy/session/port.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/strands.hpp>
#include <runtime/this_thread.hpp>

#include <algorithm>
#include <exception>
#include <mutex>
#include <optional>
#include <span>
#include <utility>

namespace colloquy::detail {
namespace {

/// The cause for a drop that is really due to a stop, if it is. A stop cannot kill the session of
/// an endpoint that its task has without holding it, such as one behind a pointer that no handover
/// could see. The task then drops the endpoint as it unwinds, and the session's cause should be the
/// stop.
std::optional<session_error> stop_that_missed(const port& dropped) {
  const fiber* const runner = running_fiber();
  if (runner == nullptr || dropped.holder() == runner) {
    return std::nullopt;
  }
  if (std::optional<stop> due = runner->stops.due_stop()) {
    return std::move(due->cause);
  }
  const std::optional<stop> told = runner->stops.within().newest();
  if (!told || !dropped.owner().is_older_than(told->cause)) {
    return std::nullopt;
  }
  // A new error, and not a copy. Otherwise a watching task that has been told of the stop would
  // count this kill as told too.
  return session_error{static_cast<errc>(told->cause.code().value()), told->cause.origin(),
                       told->cause.summary()};
}

/// Whether the endpoint of `whole` is gone; or, if it has split, those of all its strands.
bool is_gone(const port& whole) noexcept {
  const std::span<const move> splits = splits_of(whole);
  return splits.empty() ? whole.phase.load() == port::gone
                        : std::ranges::all_of(splits, [&](const move& split) {
                            return is_gone(strand_at(whole, split));
                          });
}

} // namespace

inline crash_table* port::crashes() const noexcept {
  crash_table* const table = owner().crashes();
  return table != nullptr && owner().kind().protocol.may_crash(role()) ? table : nullptr;
}

// A crash needs no claim: the first to be published counts.
bool port::claim() noexcept { return crashes() != nullptr ? cause() == nullptr : owner().claim(); }

void port::publish(const session_error& cause) noexcept {
  crash_table* const table = crashes();
  table != nullptr ? table->crash(role(), cause) : owner().publish(cause);
}

std::stop_token port::stop_token() {
  if (fiber* const runner = running_fiber(); runner != nullptr && holder() != runner) {
    // Unlike a step, this may be called on one endpoint from several threads at once.
    static constinit std::mutex changing_holder;
    std::unique_lock lock{changing_holder};
    runner->stops.hold(*this);
    lock.unlock();
    runner->stops.enforce();
  }
  return crashes() != nullptr ? crashes()->stop_token(role()) : owner().stop_token();
}

inline void port::spend() noexcept {
  spent.store(true, std::memory_order_relaxed);
  holdings::remove(*this, running_fiber());
}

void port::leave(session& closed) noexcept {
  spend();
  closed.release();
}

// The alarm may be late, and a session must not close after its deadline.
[[gnu::noinline]] void port::check_deadline() noexcept {
  session& whole = owner();
  if (whole.deadline() <= now() && whole.claim()) {
    whole.publish(causes::past_deadline(*this));
  }
}

void port::drop(std::size_t state) noexcept {
  if (claim()) {
    if (const session* const carrier = session::being_swept()) {
      publish(causes::dropped_in_message(*this, *carrier));
    } else if (const std::optional<session_error> missed = stop_that_missed(*this)) {
      publish(*missed);
    } else if (std::uncaught_exceptions() > 0 && worker::current() != nullptr) {
      retain();
      unwinding::defer(*this);
    } else if (const std::exception_ptr* const failure = unwinding::failure()) {
      publish(causes::failed(*this, *failure));
    } else {
      publish(causes::dropped(*this, state));
    }
  }
  let_go();
}

void port::explain(const std::exception_ptr& failure) noexcept {
  publish(failure ? causes::failed(*this, failure) : causes::dropped(*this, none));
  release();
}

void port::cancel(std::string_view reason) noexcept {
  if (claim()) {
    publish(causes::cancelled(*this, reason));
  }
  let_go();
}

void port::kill(const session_error& cause) noexcept {
  if (claim()) {
    publish(cause);
  }
}

void port::fail(const std::exception_ptr& failure) noexcept {
  if (claim()) {
    publish(causes::failed(*this, failure));
  }
}

bool port::must_raise() const noexcept {
  return cause() != nullptr || running_fiber()->has_pending_exception;
}

bool port::must_raise_cause() const noexcept {
  return cause() != nullptr && !running_fiber()->has_pending_exception &&
         !owner().injected_exception(role());
}

void port::reject(std::size_t state, std::size_t peer, std::uint32_t tag) {
  const session_error* const known = cause();
  const session_error error =
      known != nullptr ? *known : causes::violation(*this, state, peer, tag);
  if (known == nullptr) {
    owner().kill(error);
  }
  running_fiber()->stops.tell(error);
}

void port::raise() {
  fiber& runner = *running_fiber();
  if (const std::exception_ptr own = std::exchange(runner.has_pending_exception, false)
                                         ? runner.failure.error()
                                         : owner().injected_exception(role())) {
    let_go();
    std::rethrow_exception(own);
  }
  throw tell_cause();
}

session_error port::tell_cause() noexcept {
  session_error error{*cause()};
  let_go();
  running_fiber()->stops.told_of(error);
  return error;
}

void port::acknowledge() noexcept {
  // Store before looking at the other strands, so that if two go at once, one sees both gone.
  phase.store(gone);
  if (fiber* const runner = running_fiber()) {
    // The task may watch the endpoint that it split, and is done with that when no strand is left.
    owner().visit_ports_of(role(), [&](const port& each) {
      if (is_gone(each)) {
        runner->stops.told_of(each);
      }
    });
  }
}

void port::let_go() noexcept {
  acknowledge();
  // Spend it before any message is destroyed: a destructor could start a watch of this parameter.
  spend();
  if (crash_table* const table = crashes()) {
    table->discard_unsent(number_);
  }
  // If another thread killed the session, the job that `notify_home` posted may not have run yet.
  // The queued messages should be gone before this role ends.
  if (owner().cause() != nullptr) {
    owner().settle();
  }
  release();
}

void port::interrupt(fiber& waiter) noexcept {
  if (const std::optional<stop> due = waiter.stops.due_stop()) {
    kill(due->cause);
  }
}

instant port::expire(fiber& /*waiter*/, instant since, instant time) noexcept {
  const wait_code code = waiting.load() & ~waits::admission;
  if (code == waits::nothing) {
    return end_of_time;
  }
  session& whole = owner();
  const duration limit = own_limit != no_own_limit ? own_limit : whole.timeout(*this, code);
  if (const instant due = later(since, limit); due > time) {
    return due;
  }
  if (crash_table* const table = whole.crashes();
      table != nullptr && table->on_timeout(*this, code, limit)) {
    // In `close`, another role may be late too.
    constexpr duration least_between_suspicions = std::chrono::milliseconds{100};
    return code == waits::end ? later(time, std::max(limit, least_between_suspicions))
                              : end_of_time;
  }
  if (claim()) {
    publish(causes::timed_out(*this, code, limit));
  }
  return end_of_time;
}

void port::retain() noexcept { owner().retain(); }
void port::release() noexcept { owner().release(); }
const session_error* port::cause() const noexcept {
  crash_table* const table = crashes();
  return table != nullptr ? table->fate_of(role()) : owner().cause();
}
void port::listen(kill_listener& added) {
  crashes() != nullptr ? crashes()->listen(role(), added) : owner().listen(added);
}
void port::unlisten(kill_listener& removed) noexcept {
  crashes() != nullptr ? crashes()->unlisten(removed) : owner().unlisten(removed);
}
void port::set_alarm(worker& keeper) { owner().set_alarm(keeper, *this); }
void port::expect_spread() noexcept { owner().expect_spread(); }

} // namespace colloquy::detail
