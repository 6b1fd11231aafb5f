#include "crash_table.hpp"

#include "causes.hpp"
#include "observer_list.hpp"

#include <colloquy/protocol/query.hpp>
#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/strands.hpp>
#include <runtime/this_thread.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

/// What a role is doing, for finding the ones that delay a close. The order matters: a role that
/// has split counts as the least of its strands.
enum class progress : unsigned char {
  idle,    ///< The role's code has something to do.
  blocked, ///< It waits in a step, for another role.
  ended,   ///< A strand has nothing left but to be joined.
};

progress progress_of(const port& own) noexcept {
  const std::span<const move> splits = splits_of(own);
  if (splits.empty()) {
    return own.phase.load() == port::ended        ? progress::ended
           : own.waiting.load() == waits::nothing ? progress::idle
                                                  : progress::blocked;
  }
  progress least = progress::ended;
  for (const move& split : splits) {
    least = std::min(least, progress_of(strand_at(own, split)));
  }
  if (least != progress::ended) {
    return least;
  }
  const protocol_view& protocol = own.owner().kind().protocol;
  const std::size_t after = state_after_strand(protocol.machine(own.role()), splits[0].target);
  return position{protocol, own.role(), after}.must(direction::join) ? progress::ended
                                                                     : progress::idle;
}

} // namespace

crash_table::crash_table(session& owner, const std::vector<bool>& local)
    : owner_{owner}, protocol_{owner.kind().protocol}, networked_{!local.empty()},
      members_(protocol_.roles.size()), built_(protocol_.ports), revealed_(protocol_.lanes.size()),
      log_{protocol_, local} {
  for (std::size_t role = 0; role < members_.size(); ++role) {
    members_[role].local = local.empty() || local[role];
    if (members_[role].local && protocol_.may_crash(role)) {
      members_[role].ended = {};
    }
  }
  for (std::size_t lane = 0; lane < protocol_.lanes.size(); ++lane) {
    rings_.push_back(owner.cursor(session::cursor_offset(protocol_, lane)));
  }
}

// A bridge may have delivered a message while its receiver was being stopped.
crash_table::~crash_table() {
  for (std::size_t role = 0; role < members_.size(); ++role) {
    if (cause_of(role) != nullptr) {
      drop_messages_to(role);
    }
  }
}

void crash_table::crash(std::size_t role, const session_error& cause) noexcept {
  member& victim = members_[role];
  if (owner_.claimed() || owner_.closed()) {
    return;
  }
  // As for a kill, the token fires first, so that a role that has been told finds it fired.
  victim.ended.request_stop();
  if (!stop(role, cause)) {
    return;
  }
  if (observer_list* const observed = owner_.seen_by()) {
    observed->crashed(role, *cause_of(role));
  }
  drop_messages_in_turn(role);
  for (std::size_t lane = 0; lane < revealed_.size() && !networked_; ++lane) {
    if (protocol_.lanes[lane].peer == role) {
      revealed_[lane].store(true);
    }
  }
  wake_peers_of(role);
  if (victim.local) {
    owner_.visit_ports_of(role, [](port& each) { each.wake_anyway(); });
    tell_listeners(victim);
    arrive(role);
  }
}

bool crash_table::stop(std::size_t role, const session_error& cause) {
  member& victim = members_[role];
  const std::scoped_lock lock{mutex_};
  if (victim.cause.load() != nullptr) {
    return false;
  }
  const session_kind& kind = owner_.kind();
  // A stop is passed on unchanged, because a task knows its stop by the error's serial number.
  victim.as_it_sees_it = cause.colloquy_is_stop() ? cause : causes::evicted(kind, role, cause);
  victim.as_others_see_it = causes::crashed(kind, role, cause);
  const session_error* unsettled = nullptr;
  victim.fate.compare_exchange_strong(unsettled, &*victim.as_it_sees_it);
  victim.cause.store(&*victim.as_others_see_it);
  if (networked_ && victim.local) {
    suspicions_.push_back({suspicion::kind::crashed, role, role, cause});
  }
  return true;
}

void crash_table::drop_messages_to(std::size_t role) noexcept {
  for (std::size_t index = 0; index < rings_.size(); ++index) {
    const lane& end = protocol_.lanes[index];
    if ((end.way == direction::send ? end.peer : end.role) == role) {
      owner_.sweep_ring(*rings_[index]);
    }
  }
}

// Destroying a queued endpoint may crash a role of another session, whose messages may carry
// endpoints too. Those roles wait in a list, so that a long chain does not overflow the stack.
void crash_table::drop_messages_in_turn(std::size_t role) noexcept {
  using waiting_list = std::vector<std::pair<session*, std::size_t>>;
  static constinit thread_local waiting_list* outermost = nullptr;
  if (outermost != nullptr) {
    owner_.retain();
    outermost->emplace_back(&owner_, role);
    return;
  }
  waiting_list waiting;
  outermost = &waiting;
  drop_messages_to(role);
  while (!waiting.empty()) {
    const auto [other, crashed] = waiting.back();
    waiting.pop_back();
    other->crashes()->drop_messages_to(crashed);
    other->release();
  }
  outermost = nullptr;
}

// No state has a marked sender among several, so no strand waits for one with `message_in`.
void crash_table::wake_peers_of(std::size_t role) noexcept {
  for (port& other : owner_.ports()) {
    const wait_code code = other.waiting.load();
    if (code == waits::anything || (waits::is_channel(code) && waits::peer_of(code) == role)) {
      other.wake(code);
    }
  }
}

void crash_table::reveal(std::size_t from, std::size_t to) noexcept {
  if (cause_of(from) == nullptr) {
    return; // A kill came first.
  }
  for (std::size_t index = 0; index < revealed_.size(); ++index) {
    if (protocol_.lanes[index] == lane{to, from, direction::receive}) {
      revealed_[index].store(true);
    }
  }
  wake_peers_of(from);
}

void crash_table::arrive(std::size_t role) noexcept {
  if (!members_[role].arrived.exchange(true)) {
    owner_.arrive();
  }
}

bool crash_table::on_timeout(const port& waiter, wait_code code, duration limit) noexcept {
  const bool on_marked_role = waits::is_channel(code) && protocol_.may_crash(waits::peer_of(code));
  if (!on_marked_role && code != waits::end) {
    return false;
  }
  const session_error cause = causes::timed_out(waiter, code, limit);
  if (code == waits::end) {
    const bool found = crash_laggards(cause);
    if (!found && networked_) {
      report({suspicion::kind::closing, waiter.role(), waiter.role(), cause, limit});
    }
    return found || networked_;
  }
  const std::size_t suspect = waits::peer_of(code);
  if (members_[suspect].local) {
    crash(suspect, cause);
  }
  // Reported for a local suspect too, because `limit` also bounds the wait for the other processes.
  if (networked_) {
    report({suspicion::kind::faulty, suspect, waiter.role(), cause, limit});
  }
  return true;
}

bool crash_table::crash_laggards(const session_error& cause) noexcept {
  std::vector<std::size_t> laggards;
  for (std::size_t role = 0; role < members_.size(); ++role) {
    if (protocol_.may_crash(role) && members_[role].local && !members_[role].arrived.load() &&
        progress_of(owner_.port_of(role)) == progress::idle) {
      laggards.push_back(role);
    }
  }
  for (const std::size_t role : laggards) {
    crash(role, cause);
  }
  return !laggards.empty();
}

void crash_table::on_ended_early(const move& step, std::size_t state) noexcept {
  const std::size_t role = protocol_.lanes[step.lane].role;
  if (cause_of(step.act.peer) == nullptr) {
    report({suspicion::kind::faulty, step.act.peer, role,
            causes::violation(owner_.port_of(role), state, step.act.peer, slot::finished)});
  }
}

void crash_table::report(suspicion found) noexcept {
  {
    const std::scoped_lock lock{mutex_};
    // A role looks at its channel many times while it waits.
    if (std::ranges::any_of(suspicions_, [&](const suspicion& each) {
          return each.is == found.is && each.role == found.role && each.by == found.by;
        })) {
      return;
    }
    suspicions_.push_back(std::move(found));
  }
  for (std::size_t each = 0; each < members_.size(); ++each) {
    if (!members_[each].local) {
      owner_.port_of(each).wake(waits::anything);
    }
  }
}

std::vector<suspicion> crash_table::take_suspicions() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(suspicions_, {});
}

message_counts crash_table::sent() {
  const std::scoped_lock lock{mutex_};
  return log_.sent();
}

std::shared_ptr<const message_counts> crash_table::take_stamp(std::size_t from, std::size_t to) {
  const std::scoped_lock lock{mutex_};
  return log_.take_stamp(from, to);
}

void crash_table::send(const move& step, slot* filled) {
  const std::size_t role = protocol_.lanes[step.lane].role;
  if (!protocol_.may_crash(role)) {
    deliver(step, filled);
    return;
  }
  member& sender = members_[role];
  const std::size_t number = protocol_.port_number(role, step.act.strand);
  std::vector<unsent>& built = built_[number];
  built.push_back({&step, filled});
  if (position{protocol_, role, step.target}.sends_implicitly()) {
    return;
  }
  sender.sending.fetch_add(1);
  const bool allowed = may_send(role, built);
  if (allowed) {
    for (const unsent& each : built) {
      deliver(*each.step, each.filled);
    }
    built.clear();
  }
  sender.sending.fetch_sub(1);
  if (sender.cause.load() != nullptr) {
    wake_peers_of(role);
  }
  if (!allowed) {
    discard_unsent(number);
    running_fiber()->stops.tell(*fate_of(role));
  }
}

bool crash_table::may_send(std::size_t role, const std::vector<unsent>& built) {
  const member& sender = members_[role];
  if (!networked_) {
    return sender.cause.load() == nullptr;
  }
  std::vector<std::size_t> receivers;
  for (const unsent& each : built) {
    if (each.filled != nullptr) {
      receivers.push_back(each.step->act.peer);
    }
  }
  const std::scoped_lock lock{mutex_};
  if (sender.cause.load() != nullptr) {
    return false;
  }
  log_.add(role, receivers);
  return true;
}

void crash_table::deliver(const move& step, slot* filled) noexcept {
  const std::size_t role = protocol_.lanes[step.lane].role;
  if (filled == nullptr) {
    if (observer_list* const observed = owner_.seen_by()) {
      observed->stepped(role, step.act);
    }
    return;
  }
  owner_.signal(nullptr, *filled, slot::tag_of(step.act.label), owner_.port_of(step.act.peer),
                waits::message_from(role));
  // The receiver's crash may have swept this slot just before it was filled.
  if (cause_of(step.act.peer) != nullptr) {
    owner_.sweep(*filled);
  }
}

void crash_table::discard_unsent(std::size_t number) noexcept {
  for (const unsent& each : std::exchange(built_[number], {})) {
    const payload_type& type = owner_.kind().payloads[each.step->act.label];
    if (each.filled != nullptr && type.destroy != nullptr) {
      type.destroy(each.filled->payload(type.alignment));
    }
  }
}

const session_error* crash_table::fate_of(std::size_t role) noexcept {
  std::atomic<const session_error*>& fate = members_[role].fate;
  if (const session_error* const kill = owner_.cause()) {
    const session_error* unsettled = nullptr;
    fate.compare_exchange_strong(unsettled, kill);
  }
  return fate.load();
}

void crash_table::listen(std::size_t role, kill_listener& added) {
  const std::scoped_lock lock{mutex_};
  members_[role].listeners.push_back(added);
}

void crash_table::unlisten(kill_listener& removed) noexcept {
  const std::scoped_lock lock{mutex_};
  if (removed.linked()) {
    removed.unlink();
  }
}

void crash_table::fire_tokens() noexcept {
  for (member& each : members_) {
    each.ended.request_stop();
  }
}

void crash_table::tell_listeners() noexcept {
  for (member& each : members_) {
    tell_listeners(each);
  }
}

void crash_table::tell_listeners(member& of) noexcept {
  const std::scoped_lock lock{mutex_};
  while (kill_listener* const each = of.listeners.pop_front()) {
    each->on_kill();
  }
}

bool has_crashed(session& owner, std::size_t role) noexcept {
  return owner.crashes()->cause_of(role) != nullptr;
}

void send_unless_crashed(session& owner, const move& step, slot* filled) {
  owner.crashes()->send(step, filled);
}

const session_error& receive_crash(session& owner, const move& step) noexcept {
  if (observer_list* const observed = owner.seen_by()) {
    observed->stepped(owner.kind().protocol.lanes[step.lane].role, step.act);
  }
  return *owner.crashes()->cause_of(step.act.peer);
}

void arrive_unless_crashed(port& own) noexcept {
  if (own.has_deadline) {
    own.check_deadline();
  }
  own.owner().crashes()->arrive(own.role());
}

} // namespace colloquy::detail
