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
  const move* const taken = follow(role, sends ? direction::send : direction::receive, peer, label);

  const shape& kind = watched_.kind();
  if (label >= kind.protocol.labels.size()) {
    return; // An announcement.
  }
  event happened = make(sends ? event_kind::send : event_kind::receive);
  happened.from = kind.protocol.roles[from];
  happened.to = kind.protocol.roles[to];
  happened.label = kind.protocol.labels[label];
  happened.colloquy_source.role = role;
  happened.colloquy_source.taken = taken;
  if (sends) {
    happened.colloquy_source.payload = changed.payload(kind.payloads[label].alignment);
    happened.colloquy_source.payload_identity = kind.payloads[label].identity;
  }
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
