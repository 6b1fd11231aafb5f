#include "observer_list.hpp"

#include <colloquy/protocol/query.hpp>

#include <atomic>

namespace colloquy::detail {

constinit thread_local const observers* ambient_observers = nullptr;

observer_list::observer_list(session& observed, observers given, const std::vector<bool>& local)
    : observed_{observed}, observers_{std::move(given)}, states_(observed.ports().size(), none) {
  static constinit std::atomic<std::uint64_t> sessions{0};
  number_ = sessions.fetch_add(1, std::memory_order_relaxed) + 1;
  for (std::size_t role = 0; role < observed.kind().protocol.roles.size(); ++role) {
    if (local.empty() || local[role]) {
      states_[role] = 0;
      split_and_join(role, role);
    }
  }
}

void observer_list::opened() noexcept { notify(make(event_kind::open)); }

void observer_list::signalled(slot& changed, std::uint32_t tag, std::size_t peer,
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
  notify_step(role, {sends ? direction::send : direction::receive, peer, label},
              sends ? changed.payload(observed_.kind().payloads[label].alignment) : nullptr);
}

void observer_list::stepped(std::size_t role, const action& act) noexcept {
  const std::scoped_lock lock{mutex_};
  notify_step(role, act, nullptr);
}

void observer_list::notify_step(std::size_t role, const action& act, const void* payload) noexcept {
  const move* const followed = follow(role, act.way, act.peer, act.label);
  const session_kind& kind = observed_.kind();
  if (act.label >= kind.protocol.labels.size()) {
    return; // An announcement.
  }
  const bool sends = act.way == direction::send;
  event happened = make(sends ? event_kind::send : event_kind::receive);
  happened.from = kind.protocol.roles[sends ? role : act.peer];
  happened.to = kind.protocol.roles[sends ? act.peer : role];
  happened.label = kind.protocol.labels[act.label];
  happened.colloquy_source.role = role;
  happened.colloquy_source.followed = followed;
  if (payload != nullptr) {
    happened.colloquy_source.payload = payload;
    happened.colloquy_source.payload_identity = kind.payloads[act.label].identity;
  }
  notify(happened);
}

void observer_list::crashed(std::size_t role, const session_error& cause) noexcept {
  const std::scoped_lock lock{mutex_};
  event happened = make(event_kind::crash);
  happened.from = observed_.kind().protocol.roles[role];
  happened.cause = &cause;
  happened.colloquy_source.role = role;
  notify(happened);
}

void observer_list::ended(const session_error* cause) noexcept {
  const std::scoped_lock lock{mutex_};
  ended_ = true;
  event happened = make(cause != nullptr ? event_kind::kill : event_kind::close);
  happened.cause = cause;
  notify(happened);
}

const move* observer_list::follow(std::size_t role, direction way, std::size_t peer,
                                  std::size_t label) noexcept {
  const protocol_view& protocol = observed_.kind().protocol;
  for (std::size_t strand = 0; strand <= protocol.strands_of(role); ++strand) {
    std::size_t& state = states_[protocol.port_number(role, strand)];
    for (const move& each : position{protocol, role, state}.moves()) {
      if (each.act.way == way && each.act.peer == peer && each.act.label == label) {
        state = each.target;
        split_and_join(role, role);
        return &each;
      }
    }
  }
  return nullptr;
}

// A split or a join touches no channel, so it counts as done as soon as it can be.
void observer_list::split_and_join(std::size_t role, std::size_t number) noexcept {
  const auto at = [&](std::size_t state) {
    return position{observed_.kind().protocol, role, state};
  };
  while (at(states_[number]).must(direction::split)) {
    const std::span<const move> splits = at(states_[number]).moves();
    bool all_ended = true;
    for (const move& each : splits) {
      const std::size_t strand = at(each.target).port();
      states_[strand] = states_[strand] == none ? each.target : states_[strand];
      split_and_join(role, strand);
      all_ended = all_ended && at(states_[strand]).must(direction::join);
    }
    if (!all_ended) {
      return;
    }
    for (const move& each : splits) {
      states_[number] = at(std::exchange(states_[at(each.target).port()], none)).moves()[0].target;
    }
  }
}

event observer_list::make(event_kind kind) const noexcept {
  event happened;
  happened.kind = kind;
  happened.session = number_;
  happened.protocol = observed_.kind().name;
  happened.roles = observed_.kind().protocol.roles;
  happened.time = now();
  happened.colloquy_source.owner = &observed_;
  happened.colloquy_source.states = states_;
  return happened;
}

void observer_list::notify(const event& happened) const noexcept {
  // An observer may kill the session from inside `on`. The later ones have then heard of the kill,
  // which must be their last event, so they miss this one.
  for (const std::shared_ptr<observer>& each : observers_) {
    if (!ended_ || happened.kind == event_kind::kill || happened.kind == event_kind::close) {
      each->on(happened);
    }
  }
}

} // namespace colloquy::detail
