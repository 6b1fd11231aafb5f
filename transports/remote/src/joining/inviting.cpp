// How a party invites its children, and dials the parties that it will link to.
//
// Most events only update a `peer_stream`, and then have `review` run. That looks at
// all the streams afresh, so the order in which events come does not matter to it.

#include "joining.hpp"

#include <node/node_core.hpp>
#include <party/refusals.hpp>
#include <runtime/post.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

void joining::review_soon() {
  if (!std::exchange(review_due_, true)) {
    post(core_.home(), [this, alive = shared_from_this()] {
      review_due_ = false;
      review();
    });
  }
}

void joining::review() {
  if (over() || complete_) {
    if (running()) {
      open_links();
    }
    return;
  }
  const bool seated = review_children();
  const bool linked = !over() && (careful_ || plan_->arbiter != none || review_links());
  if (over()) {
    return;
  }
  if (seated && linked) {
    on_all_seated();
  } else if (!peer_streams_.front().unconfirmed) {
    set_alarm();
    report_status(false);
  }
}

bool joining::review_children() {
  bool all_seated = true;
  bool later_ones_wait = false;
  for (peer_stream& child : peer_streams_) {
    if (child.kind != stream::relation::child || child.absence) {
      continue;
    }
    if (child.is_guest()) {
      if (!later_ones_wait && child.progress == peer_stream::stage::idle) {
        summon(child);
      }
      if (child.progress != peer_stream::stage::reached) {
        all_seated = false;
        later_ones_wait = blocks_later_children(child);
      }
      continue;
    }
    if (later_ones_wait) {
      withdraw(child);
      child.dialler->prepare();
      continue;
    }
    if (child.progress == peer_stream::stage::idle) {
      child.progress = peer_stream::stage::calling;
      if (plan_->arbiter != none) {
        child.called_at = core_.home().now();
      }
      child.impatient = impatient();
      child.dialler->ask(child);
    }
    // If roles may crash, an earlier child may yet turn out to play a role that has no address.
    if (child.failure && !over() &&
        (all_seated || plan_->arbiter == none ||
         child.failure->is != dial_failure::kind::own_config)) {
      fail_at(child);
    }
    if (over()) {
      return false;
    }
    if (child.progress != peer_stream::stage::reached) {
      all_seated = false;
      later_ones_wait = blocks_later_children(child);
    }
  }
  return all_seated;
}

bool joining::review_links() {
  bool all_reached = true;
  for (peer_stream& link : peer_streams_) {
    if (link.kind != stream::relation::link || link.dialler == nullptr || link.answered) {
      continue;
    }
    // A connection may be lost again before it is used.
    if (link.progress != peer_stream::stage::calling &&
        link.dialler->replica_for(link) != nullptr) {
      link.progress = peer_stream::stage::reached;
    } else if (link.progress != peer_stream::stage::calling) {
      link.progress = peer_stream::stage::calling;
      link.impatient = impatient();
      link.dialler->ask(link);
    }
    if (link.failure) {
      fail_at(link);
    }
    if (over()) {
      return false;
    }
    all_reached = all_reached && link.progress == peer_stream::stage::reached;
  }
  return all_reached;
}

bool joining::call_child(peer_stream& child, bool promised) {
  const bool early = promised && plan_->parties.size() == 2 && plan_->arbiter == none && !running();
  if (early && !open_session(locals_.named.front())) {
    return false;
  }
  replica& target = *child.through();
  connection& wire = target.wire();
  child.via = wire.shared_from_this();
  child.id = wire.open_stream(child);
  target.send(frame_type::open,
              open_frame{child.id, id_, early, careful_, eager_, terms_to_send()});
  if (early) {
    child.live = child.unconfirmed = true;
    cancel_alarm();
    hand_over();
    pump();
  }
  return true;
}

void joining::withdraw(peer_stream& child) {
  if (child.via) {
    child.via->send(frame_type::withdraw, child.id);
  }
  child.close();
  child.progress = peer_stream::stage::idle;
  child.answered = child.blocked = false;
  child.status.clear();
  child.failure.reset();
  if (!child.is_guest()) {
    child.dialler->end(child);
  }
}

void joining::on_seated(peer_stream& child, seated_frame seated) {
  if (seated.tickets.size() > plan_->subtree_sizes[child.peer]) {
    throw malformed{"it has more tickets than there are parties below it"};
  }
  note_schemas(*child.via, child.peer, seated.schemas);
  child.progress = peer_stream::stage::reached;
  child.answered = true;
  child.blocked = false;
  child.eager = seated.eager;
  child.tickets = std::move(seated.tickets);
  if (!child.is_guest()) {
    child.through()->on_seated(child, seated.seats);
    child.dialler->on_change();
  }
  if (std::exchange(child.unconfirmed, false)) {
    complete_ = true;
    traffic_->forget_sent(child);
    (void)agree_on_versions();
  } else {
    review();
  }
}

void joining::on_queued(peer_stream& child, const queued_frame& told) {
  child.status = printable(told.status);
  child.blocked = child.blocked || told.blocked;
  // Another replica would not help if it is a party below that has to wait.
  if (!child.is_guest()) {
    child.dialler->on_queued(
        child, told.blocked && (told.status.empty() || plan_->subtree_sizes[child.peer] == 1));
  }
  review();
}

void joining::reset_call(peer_stream& child) {
  child.close();
  child.status.clear();
  if (std::exchange(child.unconfirmed, false)) {
    child.told_end = false;
    traffic_->rewind(child);
    set_alarm();
  }
}

void joining::on_declined(peer_stream& child, const decline_frame& refusal) {
  if (child.is_guest() && refusal.why != declined::regroup && refusal.why != declined::version_1) {
    throw malformed{"a guest may only pass a change of plan on"};
  }
  const bool was_early = child.unconfirmed;
  reset_call(child);
  switch (refusal.why) {
  case declined::for_now:
    child.through()->on_not_now(printable(refusal.reason));
    child.dialler->ask(child, true);
    break;
  case declined::no_room:
    child.through()->on_no_room(was_early);
    child.dialler->ask(child, true);
    break;
  case declined::regroup:
    if (!well_formed({refusal.roles}, protocol().roles.size()) ||
        std::ranges::any_of(plan_->fixed(), [&](const role_set& each) {
          return std::ranges::find_first_of(refusal.roles, each) != refusal.roles.end();
        })) {
      throw malformed{"its list of roles is not valid"};
    }
    [[fallthrough]];
  case declined::version_1: change_plan(child, refusal); break;
  case declined::not_admitted:
    blame_peer(errc::handshake_failed, child, child.could_not_join(printable(refusal.reason)));
    break;
  default:
    child.through()->on_refused(refusals::quoted(refusal.reason, refusal.description, protocol()));
    child.dialler->ask(child, true);
  }
}

void joining::fail_at(peer_stream& dialled) {
  const dial_failure why = *dialled.failure;
  switch (why.is) {
  case dial_failure::kind::version_1: change_plan(dialled, {declined::version_1}); break;
  case dial_failure::kind::own_config: fail_for(tcp::config_error{why.text}); break;
  case dial_failure::kind::refused: blame_peer(why.code, dialled, why.text); break;
  }
}

} // namespace colloquy::detail
