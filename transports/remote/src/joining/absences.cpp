// Joining where roles may crash. A party all of whose roles may is not waited for beyond the time
// for set-up. The arbiter begins without such a child, and its roles crash at once. A link that
// cannot be made counts as one that was lost.
//
// The session begins at the arbiter, and nowhere before. A first party that is not the arbiter asks
// for that by sending `begin`, and begins when the arbiter sends `begin` back. So a first party
// that is lost has either crashed in a session, or started none and is free to ask again.

#include "joining.hpp"

#include <frames/kill_cause.hpp>
#include <node/node_core.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <chrono>

namespace colloquy::detail {
namespace {

constexpr duration shortest_overtime = std::chrono::milliseconds{1};

} // namespace

// If roles may crash, a guest has no children, and so claims no seats. Nor does a child that is
// down block the later ones, or each absence would cost the whole time for set-up.
bool joining::blocks_later_children(const peer_stream& child) const noexcept {
  if (plan_->arbiter == none) {
    return child.is_guest() || child.blocked || careful_;
  }
  return !child.is_guest() && child.blocked && child.dialler->replica_for(child) != nullptr;
}

// A guest comes again by itself, but the others might not have the time to wait for it.
void joining::on_guest_lost(peer_stream& guest) {
  protocol().may_all_crash(guest.roles)
      ? blame_peer(errc::disconnected, guest, "was disconnected before it had joined")
      : dissolve();
}

void joining::stop_awaiting(peer_stream& link) {
  link.progress = peer_stream::stage::reached;
  link.answered = true;
  link.failure.reset();
  if (link.dialler != nullptr) {
    link.dialler->end(link);
  }
}

void joining::on_failed(stream& peer, const session_error& why, bool dismissed) {
  auto& failed = static_cast<peer_stream&>(peer);
  if (over()) {
    return;
  }
  if (survivor_) {
    stop_awaiting(failed);
    review_soon();
    party::on_failed(peer, why, dismissed);
  } else if (!arbitrates() || !protocol().may_all_crash(failed.roles)) {
    party::on_failed(peer, why, dismissed);
  } else if (failed.kind == stream::relation::parent) {
    dissolve();
  } else {
    begin_without(failed, why);
    review_soon();
  }
}

void joining::begin_without(peer_stream& child, const session_error& why) {
  withdraw(child);
  stop_awaiting(child);
  child.tickets.clear();
  child.absence = std::make_unique<session_error>(why);
}

void joining::ask_to_begin(std::vector<ticket> tickets) {
  const peer_stream& to = peer_streams_.front();
  to.via->send(frame_type::begin, to.id,
               begin_frame{std::move(tickets), schemas_for(*to.via, to.id, 0)});
  set_alarm();
}

// The arbiter may have spent most of its time on absent children, so it allows the first party some
// more. The seated children's time runs too, so it cannot allow much.
void joining::await_begin() {
  tried_.give_up_at =
      std::max(tried_.give_up_at, later(core_.home().now(), core_.settings().setup_timeout / 4));
}

void joining::report_absences() {
  for (peer_stream& child : peer_streams_) {
    if (child.absence && !over()) {
      party::on_failed(child, *child.absence, false);
    }
  }
}

void joining::on_pumped() {
  for (peer_stream& link : peer_streams_) {
    if (!link.answered && survivor_->all_judged(link.roles) && traffic_->is_done_with(link)) {
      stop_awaiting(link);
      review_soon();
    }
  }
}

bool joining::go_on_without_the_missing() {
  const duration limit = core_.settings().setup_timeout;
  const bool has_overtime = !running() && !overtime_;
  const instant time = core_.home().now();
  const auto put_off = [&](duration more) {
    overtime_ = more;
    tried_.give_up_at = later(time, more);
    set_alarm();
  };
  if (!running() && !arbitrates()) {
    // The arbiter may be waiting out its own time.
    if (!has_overtime || !peer_streams_.front().via) {
      return false;
    }
    put_off(limit);
    return true;
  }
  if (!running() && complete_) {
    peer_stream& first = peer_streams_.front();
    const session_error why =
        fault_of(errc::timeout, first.roles.front(), "did not start it in time");
    first.via->send(frame_type::resign, first.id, as_kill_frame(why, false));
    dissolve();
    return true;
  }
  // All overtime together is less than the other parties have.
  const duration overtime = std::max(overtime_.value_or(limit) / 2, shortest_overtime);
  std::vector<peer_stream*> missing;
  bool any_untried = false;
  for (peer_stream& each : peer_streams_) {
    // A child that had to wait for an earlier one must have its chance, and a role that has no
    // address may prove to need none.
    const bool had_time =
        each.progress != peer_stream::stage::idle && time - each.called_at >= overtime;
    const bool untried = !running() && (!had_time || (has_overtime && each.failure));
    any_untried = any_untried || (!each.answered && untried);
    if (!each.answered && !untried) {
      missing.push_back(&each);
    }
  }
  for (peer_stream* const each : missing) {
    if (!running() && !protocol().may_all_crash(each->roles)) {
      return false;
    }
    if (!over() && !each->answered) {
      blame_peer(errc::timeout, *each,
                 "did not join within " + readable(limit) + " (" + status_of(*each) + ")");
    }
  }
  if (any_untried && !over()) {
    put_off(overtime);
  }
  return true;
}

} // namespace colloquy::detail
