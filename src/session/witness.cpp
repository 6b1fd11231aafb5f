#include "witness.hpp"

#include <colloquy/protocol/query.hpp>

#include <atomic>

namespace colloquy::detail {

constinit thread_local const observers* ambient_observers = nullptr;

witness::witness(session& watched, observers told, const std::vector<bool>& local)
    : watched_{watched}, told_{std::move(told)}, states_(watched.kind().protocol.roles.size(), 0) {
  static constinit std::atomic<std::uint64_t> sessions{0};
  number_ = sessions.fetch_add(1, std::memory_order_relaxed) + 1;
  for (std::size_t role = 0; role < local.size(); ++role) {
    states_[role] = local[role] ? 0 : none;
  }
}

void witness::opened() noexcept { tell(make(event_kind::open)); }

void witness::signalled(slot& changed, std::uint32_t tag, std::size_t peer,
                        wait_code code) noexcept {
  const std::scoped_lock lock{mutex_};
  const std::size_t role = waits::peer_of(code);
  const bool sends = tag != slot::empty;
  if (ended_ || tag == slot::finished || (!sends && states_[role] == none)) {
    return;
  }
  const std::size_t from = sends ? role : peer;
  const std::size_t to = sends ? peer : role;
  std::deque<std::size_t>& channel = queued_[{from, to}];
  const std::size_t label = sends ? tag - 1 : channel.front();
  if (!sends) {
    channel.pop_front();
  } else if (states_[to] != none) {
    channel.push_back(label);
  }
  tell_step(role, {sends ? direction::send : direction::receive, peer, label},
            sends ? changed.payload(watched_.kind().payloads[label].alignment) : nullptr);
}

void witness::stepped(std::size_t role, const action& act) noexcept {
  const std::scoped_lock lock{mutex_};
  tell_step(role, act, nullptr);
}

void witness::tell_step(std::size_t role, const action& act, const void* payload) noexcept {
  const move* const taken = follow(role, act.way, act.peer, act.label);
  const shape& kind = watched_.kind();
  if (act.label >= kind.protocol.labels.size()) {
    return; // An announcement.
  }
  const bool sends = act.way == direction::send;
  event happened = make(sends ? event_kind::send : event_kind::receive);
  happened.from = kind.protocol.roles[sends ? role : act.peer];
  happened.to = kind.protocol.roles[sends ? act.peer : role];
  happened.label = kind.protocol.labels[act.label];
  happened.colloquy_source.role = role;
  happened.colloquy_source.taken = taken;
  if (payload != nullptr) {
    happened.colloquy_source.payload = payload;
    happened.colloquy_source.payload_identity = kind.payloads[act.label].identity;
  }
  tell(happened);
}

void witness::crashed(std::size_t role, const session_error& cause) noexcept {
  const std::scoped_lock lock{mutex_};
  event happened = make(event_kind::crash);
  happened.from = watched_.kind().protocol.roles[role];
  happened.cause = &cause;
  happened.colloquy_source.role = role;
  tell(happened);
}

void witness::ended(const session_error* cause) noexcept {
  const std::scoped_lock lock{mutex_};
  ended_ = true;
  event happened = make(cause != nullptr ? event_kind::kill : event_kind::close);
  happened.cause = cause;
  tell(happened);
}

const move* witness::follow(std::size_t role, direction way, std::size_t peer,
                            std::size_t label) noexcept {
  for (const move& each : position{watched_.kind().protocol, role, states_[role]}.moves()) {
    if (each.act.way == way && each.act.peer == peer && each.act.label == label) {
      states_[role] = each.target;
      return &each;
    }
  }
  return nullptr;
}

event witness::make(event_kind kind) const noexcept {
  event happened;
  happened.kind = kind;
  happened.session = number_;
  happened.protocol = watched_.kind().name;
  happened.roles = watched_.kind().protocol.roles;
  happened.time = now();
  happened.colloquy_source.owner = &watched_;
  happened.colloquy_source.states = states_;
  return happened;
}

void witness::tell(const event& happened) const noexcept {
  // If one of them kills the session, the others have heard of that, and it is their last event.
  for (const std::shared_ptr<observer>& each : told_) {
    if (!ended_ || happened.kind == event_kind::kill || happened.kind == event_kind::close) {
      each->on(happened);
    }
  }
}

} // namespace colloquy::detail
