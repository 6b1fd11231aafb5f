#include "bridge.hpp"

#include <algorithm>
#include <utility>

namespace colloquy::detail {

/// Waits on a remote role's port, as that role's fiber would, and calls `on_change` when it is
/// woken.
struct bridge::port_waiter : job, recycled {
  // A role on another thread may still be waking this job when the bridge and its worker have
  // ended.
  explicit port_waiter(worker& here) noexcept : job{.home = &here} { here.retain(); }
  port_waiter(const port_waiter&) = delete;
  port_waiter& operator=(const port_waiter&) = delete;
  ~port_waiter() { home->release(); }

  bridge* owner = nullptr; ///< Null once the bridge is gone; the queued job then deletes itself.
  port* remote_port = nullptr;
  bool armed = false; ///< Parked or queued.

  void report() noexcept {
    armed = false;
    if (owner == nullptr) {
      delete this;
      return;
    }
    // A copy, because the call may destroy the bridge.
    const std::function<void()> on_change = owner->on_change_;
    on_change();
  }
};

bridge::wiring::wiring(const session_kind& kind, std::vector<bool> local_roles)
    : local{std::move(local_roles)} {
  const protocol_view& protocol = kind.protocol;
  std::vector<bool> talks(local.size(), false);
  const auto add = [&](std::vector<ring>& rings, std::size_t from, std::size_t to,
                       const move& step) {
    auto found = std::find_if(rings.begin(), rings.end(),
                              [&](const ring& each) { return each.from == from && each.to == to; });
    if (found == rings.end()) {
      found = rings.insert(rings.end(), {from, to, session::cursor_offset(protocol, step.lane),
                                         std::vector<bool>(kind.payloads.size(), false)});
    }
    found->labels[step.act.label] = !step.act.crash;
    talks[step.act.peer] = true;
  };
  for (std::size_t role = 0; role < local.size(); ++role) {
    for (const move& step : local[role] ? protocol.machine(role).all() : std::span<const move>{}) {
      if (!step.act.is_message() || local[step.act.peer]) {
        continue;
      }
      if (step.act.way == direction::send) {
        add(outgoing_, role, step.act.peer, step);
      } else {
        add(incoming_, step.act.peer, role, step);
      }
    }
  }
  for (std::size_t role = 0; role < local.size(); ++role) {
    if (!local[role] && (talks[role] || woken_roles_.empty())) {
      woken_roles_.push_back(role);
    }
  }
}

recycled_vector<bridge::channel> bridge::channels_for(std::span<const wiring::ring> rings) {
  recycled_vector<channel> made;
  made.reserve(rings.size());
  for (const wiring::ring& ring : rings) {
    channel& added = made.emplace_back();
    added.from = ring.from;
    added.to = ring.to;
    added.labels_ = &ring.labels;
    added.next_ = added.oldest_ = session_.cursor(ring.cursor);
    for (slot* each = added.next_->next(); each != added.next_; each = each->next()) {
      ++added.capacity;
    }
  }
  return made;
}

bridge::bridge(session& opened, const wiring& wired, std::function<void()> on_change)
    : session_{opened}, on_change_{std::move(on_change)}, outgoing_{channels_for(wired.outgoing_)},
      incoming_{channels_for(wired.incoming_)} {
  worker& here = *worker::current();
  (void)opened.admits(here);
  for (std::size_t role = 0; role < wired.local.size(); ++role) {
    if (wired.local[role]) {
      opened.port_of(role).keep_deadline(here);
    } else {
      ++remote_roles_;
    }
  }
  waiters_.reserve(wired.woken_roles_.size());
  for (const std::size_t role : wired.woken_roles_) {
    port_waiter& added = *waiters_.emplace_back(std::make_unique<port_waiter>(here));
    added.owner = this;
    added.remote_port = &opened.port_of(role);
    added.call<&port_waiter::report>(added);
  }
  opened.set_remote_roles(remote_roles_);
}

bridge::~bridge() {
  for (std::unique_ptr<port_waiter>& each : waiters_) {
    if (each->armed && !each->remote_port->unpark()) {
      each.release()->owner = nullptr;
    }
  }
  if (!session_.closed() && session_.claim()) {
    session_.publish(
        {errc::disconnected, "",
         "session " + std::string{session_.kind().name} + " was killed: its transport ended"});
  }
  for (std::uint32_t left = remote_roles_; left > 0; --left) {
    session_.release();
  }
}

void bridge::arm() noexcept {
  for (const std::unique_ptr<port_waiter>& each : waiters_) {
    if (!std::exchange(each->armed, true)) {
      each->remote_port->park(*each, waits::anything);
    }
  }
}

void bridge::notify_soon() noexcept {
  // A waiter that is armed and not parked has been woken, and is queued already.
  if (port_waiter& first = *waiters_.front();
      !std::exchange(first.armed, true) || first.remote_port->unpark()) {
    first.home->push_back(first);
  }
}

void bridge::limit_slots(channel& out, std::size_t usable) noexcept {
  for (std::size_t skipped = 0; skipped < usable; ++skipped) {
    out.oldest_ = out.oldest_->next();
  }
  for (slot* each = out.oldest_; each != out.next_; each = each->next()) {
    each->tag.store(slot::claimed, std::memory_order_relaxed);
    ++out.occupied_;
  }
}

void bridge::finish(channel& in) noexcept {
  session_.signal(session_.solo(), *in.next_, slot::finished, session_.port_of(in.to),
                  waits::message_from(in.from));
}

std::size_t bridge::consumed(channel& in) noexcept {
  const std::size_t before = in.occupied_;
  for (; in.occupied_ > 0 && in.oldest_->tag.load() == slot::empty; --in.occupied_) {
    in.oldest_ = in.oldest_->next();
  }
  return before - in.occupied_;
}

} // namespace colloquy::detail
