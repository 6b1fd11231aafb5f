// A session's options, its optional parts and its destruction. session.hpp has the design;
// sharing.cpp changes its mode, and ending.cpp closes and kills it.

#include "extras.hpp"
#include "remote_context.hpp"

#include <colloquy/runtime/recycler.hpp>
#include <colloquy/session/session.hpp>
#include <runtime/this_thread.hpp>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>

namespace colloquy::detail {
namespace {

const lane& channel_named(const session_kind& kind, const channel_timeout& named) {
  const protocol_view& protocol = kind.protocol;
  for (const lane& each : protocol.lanes) {
    if (each.way == direction::send && protocol.roles[each.role] == named.from &&
        protocol.roles[each.peer] == named.to) {
      return each;
    }
  }
  const text why = say("timeout<", named.from, ", ", named.to, "> names no channel of ", kind.name,
                       ": ", named.from, " never sends to ", named.to);
  throw std::invalid_argument{std::string{why.view()}};
}

} // namespace

constinit const options no_limits;

session::~session() {
  if (load_relaxed(extras_) != nullptr || load_relaxed(remote_) != nullptr ||
      load_relaxed(cause_) != nullptr) [[unlikely]] {
    free_optional_parts();
  }
  if (worker* const home = load_relaxed(home_); home != nullptr && home != no_home()) {
    home->release();
  }
}

[[gnu::noinline]] void session::free_optional_parts() noexcept {
  // The extras go first, because their destructor waits for a stop callback on another thread.
  delete extras_.load(std::memory_order_relaxed);
  delete remote_.load(std::memory_order_relaxed);
  // A closed session has nothing queued, and a killed one only what was sent during the kill.
  if (const session_error* const cause = cause_.load(std::memory_order_relaxed)) {
    sweep();
    delete cause;
  }
}

void session::configure(const settings& chosen) {
  if (&chosen != &no_limits.colloquy_settings() || !kind_.protocol.marks.empty() ||
      ambient_observers != nullptr) [[unlikely]] {
    configure(chosen, {});
  }
}

void session::configure(const settings& chosen, const std::vector<bool>& local) {
  timeout_ = chosen.timeout;
  timed_ = timeout_ != unlimited || !chosen.channel_timeouts.empty();
  try {
    if (chosen.deadline != unlimited) {
      ensure_extras().deadline = later(now(), chosen.deadline);
      for (port& each : ports()) {
        each.has_deadline = true;
      }
    }
    // Before anything that can kill the session.
    if (!kind_.protocol.marks.empty()) [[unlikely]] {
      allow_crashes(local);
    }
    for (const channel_timeout& named : chosen.channel_timeouts) {
      const lane& channel = channel_named(kind_, named);
      ensure_extras().channel_limits.push_back({channel.role, channel.peer, named.limit});
    }
    if (!chosen.observers.empty() || ambient_observers != nullptr) {
      observe(chosen, local);
    }
    if (chosen.stop.stop_possible()) {
      ensure_extras().outside_stop =
          std::make_unique<std::stop_callback<extras::on_stop>>(chosen.stop, extras::on_stop{this});
    }
  } catch (...) {
    destroy();
    throw;
  }
}

[[gnu::noinline]] void session::allow_crashes(const std::vector<bool>& local) {
  ensure_extras().crashes = std::make_unique<crash_table>(*this, local);
  has_crashes_ = true;
  expect_spread();
}

crash_table& session::own_crashes() const noexcept { return *extras_.load()->crashes; }

observer_list* session::seen_by() noexcept {
  return observed_ ? ensure_extras().seen_by.get() : nullptr;
}

void session::hold_all() noexcept {
  if (fiber* const opener = running_fiber()) {
    opener->stops.hold_new(span_of<port>{&port_of(0), kind_.protocol.roles.size()});
    port_of(0).keep_deadline(*opener->home);
    opener->stops.enforce();
  }
}

void session::observe(const settings& chosen, const std::vector<bool>& local) {
  observers all_observers = chosen.observers;
  if (ambient_observers != nullptr) {
    all_observers.insert(all_observers.end(), ambient_observers->begin(), ambient_observers->end());
  }
  ensure_extras().seen_by = std::make_unique<observer_list>(*this, std::move(all_observers), local);
  observed_ = true;
  expect_spread();
  ensure_extras().seen_by->opened();
}

void session::destroy() noexcept {
  const storage memory = memory_;
  this->~session();
  recycler::deallocate(reinterpret_cast<std::byte*>(this) - memory.lead, memory.size);
}

instant session::deadline() const noexcept {
  const extras* const extra = extras_.load();
  return extra != nullptr ? extra->deadline : end_of_time;
}

session::extras& session::ensure_extras() {
  extras* existing = extras_.load();
  if (existing == nullptr) {
    auto made = std::make_unique<extras>();
    if (extras_.compare_exchange_strong(existing, made.get())) {
      return *made.release();
    }
  }
  return *existing;
}

duration session::timeout(const port& waiter, wait_code code) noexcept {
  const extras* const extra = extras_.load();
  if (extra == nullptr || code == waits::end || code == waits::home) {
    return timeout_;
  }
  const std::size_t role = waiter.role();
  // A later setting for a channel replaces an earlier one. A wait on several takes the shortest.
  const auto limit_of = [&](std::size_t from, std::size_t to) {
    duration limit = timeout_;
    for (const extras::channel_limit& set : extra->channel_limits) {
      limit = set.from == from && set.to == to ? set.limit : limit;
    }
    return limit;
  };
  if (waits::is_channel(code)) {
    const std::size_t peer = waits::peer_of(code);
    return waits::is_room(code) ? limit_of(role, peer) : limit_of(peer, role);
  }
  duration shortest = unlimited;
  for (const move& step : kind_.protocol.machine(role).from(waiter.receiving_in)) {
    shortest = std::min(shortest, limit_of(step.act.peer, role));
  }
  return shortest;
}

std::stop_token session::stop_token() {
  extras& extra = ensure_extras();
  const std::scoped_lock lock{extra.mutex};
  if (!extra.killed.stop_possible()) {
    extra.killed = {};
    if (claimed()) {
      extra.killed.request_stop();
    }
  }
  return extra.killed.get_token();
}

void session::listen(kill_listener& added) {
  extras& extra = ensure_extras();
  const std::scoped_lock lock{extra.mutex};
  extra.listeners.push_back(added);
}

void session::unlisten(kill_listener& removed) noexcept {
  const std::scoped_lock lock{ensure_extras().mutex};
  if (removed.linked()) {
    removed.unlink();
  }
}

} // namespace colloquy::detail
