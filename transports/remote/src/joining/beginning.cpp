// From the last `seated` to the running session.
//
// A party that others link to answers with a ticket, which names its node and itself. The tickets
// gather at the first party and come back with `begin`. So a link can reach no other node than the
// one that was seated, nor what is left of an earlier invitation, and needs no answer.

#include "binding.hpp"
#include "joining.hpp"

#include <node/node_core.hpp>
#include <party/refusals.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

void joining::on_all_seated() {
  std::vector<ticket> tickets;
  for (const peer_stream& each : peer_streams_) {
    tickets.insert(tickets.end(), each.tickets.begin(), each.tickets.end());
  }
  if (is_root()) {
    complete_ = plan_->proven = true;
    if (plan_->arbiter != none) {
      arbitrates() ? begin(std::move(tickets), nullptr) : ask_to_begin(std::move(tickets));
      return;
    }
    // A careful attempt does not try the links, because a better plan might not have them.
    careful_ && !running() && !tickets.empty() ? start_again() : begin(std::move(tickets), nullptr);
    return;
  }
  if (plan_->linked_to) {
    ticket_ = core_.new_ticket();
    core_.ticketed().emplace(ticket_, this);
    tickets.push_back({plan_->self, core_.group().id(), ticket_, eager_});
  }
  say_seated(std::move(tickets));
  if (arbitrates()) {
    await_begin();
  }
  set_alarm();
}

void joining::say_seated(std::vector<ticket> tickets) {
  complete_ = true;
  const std::shared_ptr<binding> through = std::move(through_);
  const std::shared_ptr<acceptor> owner = std::move(acceptor_);
  // The count of a channel's messages must not start again, so such a session never starts early.
  const std::size_t seats = through && plan_->arbiter == none ? through->promise_seats(owner) : 0;
  const peer_stream& parent = peer_streams_.front();
  parent.via->send(frame_type::seated, parent.id,
                   seated_frame{eager_, seats, std::move(tickets),
                                schemas_for(*parent.via, parent.id, plan_->self)});
}

// The session may be running already, if it started early and was turned away.
void joining::begin(std::vector<ticket> tickets, const stream* heard_from) {
  if (heard_from != nullptr && tickets.size() > plan_->parties.size()) {
    blame(errc::protocol_violation, heard_from->roles.front(),
          "sent more tickets than there are parties");
    return;
  }
  come_again_ = nullptr;
  if (!agree_on_versions()) {
    return;
  }
  for (peer_stream& each : peer_streams_) {
    if (each.kind != stream::relation::link || each.dialler == nullptr || each.answered) {
      continue;
    }
    const auto its_ticket = std::ranges::find(tickets, each.peer, &ticket::party);
    if (its_ticket == tickets.end() && protocol().may_all_crash(each.roles)) {
      stop_awaiting(each); // It is absent, and the arbiter will say so.
      continue;
    }
    if (its_ticket == tickets.end()) {
      blame(errc::protocol_violation, each.roles.front(), "has no ticket, so it cannot be linked");
      return;
    }
    each.node = its_ticket->node;
  }
  if (!running() && !open_session(plan_->parties.front().front(), arbitrates())) {
    return;
  }
  for (peer_stream& each : peer_streams_) {
    each.live = each.via != nullptr;
    if (each.kind != stream::relation::link && (&each != heard_from || arbitrates()) && each.via) {
      each.via->send(frame_type::begin, each.id,
                     begin_frame{tickets, schemas_for(*each.via, each.id, 0)});
    }
  }
  tickets_ = std::move(tickets);
  if (survivor_) {
    restart_alarm(); // The links have a time of their own.
    report_absences();
  }
  if (!over()) {
    open_links();
  }
}

void joining::open_links() {
  (void)review_links();
  for (peer_stream& each : peer_streams_) {
    if (each.kind == stream::relation::link && each.progress == peer_stream::stage::reached &&
        !each.answered && !over()) {
      open_link(each);
    }
  }
  if (!over()) {
    start_roles_if_linked();
    pump();
  }
}

// The roles start no sooner, so that they know all their peers from their first step.
void joining::start_roles_if_linked() {
  if (std::ranges::all_of(peer_streams_, [](const peer_stream& each) { return each.answered; })) {
    cancel_alarm();
    listening_lease_.reset();
    hand_over();
  } else {
    set_alarm();
  }
}

void joining::open_link(peer_stream& to) {
  const ticket& its_ticket = *std::ranges::find(tickets_, to.peer, &ticket::party);
  replica& target = *to.dialler->replica_for(to);
  to.via = target.wire().shared_from_this();
  to.id = target.wire().open_stream(to);
  to.answered = to.live = true;
  to.eager = its_ticket.eager;
  target.keep_informed(to);
  target.send(frame_type::attach, attach_frame{to.id, id_, its_ticket.number, eager_, tickets_,
                                               schemas_for(target.wire(), 0, 0)});
}

void joining::link(node_core& core, multiplexer& from, std::size_t sender,
                   const attach_frame& attach) {
  const auto found = core.ticketed().find(attach.number);
  if (found == core.ticketed().end() || !found->second->adopt_link(from, sender, attach)) {
    from.send(frame_type::decline, attach.stream,
              decline_frame{declined::for_now, "it has no such session to link"});
  }
}

bool joining::adopt_link(multiplexer& from, std::size_t sender, const attach_frame& attach) {
  const auto link = std::ranges::find(peer_streams_, sender, &peer_stream::peer);
  if (attach.session != id_ || link == peer_streams_.end() ||
      link->kind != stream::relation::link || link->dialler != nullptr || link->answered) {
    return false;
  }
  if (std::string why = refusals::distrust(from, protocol(), link->roles); !why.empty()) {
    core_.counts().count(refused_for::identity);
    from.send(frame_type::decline, attach.stream,
              decline_frame{declined::for_good, std::move(why)});
    return true;
  }
  link->adopt(from, attach.stream);
  link->eager = attach.eager;
  if (running()) {
    link->live = true;
    start_roles_if_linked();
    pump();
    return true;
  }
  try {
    note_schemas(from, 0, attach.schemas);
  } catch (const malformed& wrong) {
    blame_peer(errc::protocol_violation, *link,
               std::string{"sent a frame that was refused: "} + wrong.what());
    return true;
  }
  begin(attach.tickets, &*link);
  return true;
}

// `for_now` means that the linked party has died. The true cause of that is on its way through the
// tree.
void joining::on_link_declined(peer_stream& link, const decline_frame& refusal) {
  link.close();
  if (refusal.why != declined::for_now || survivor_) {
    blame_peer(errc::handshake_failed, link, link.could_not_join(printable(refusal.reason)));
  }
}

} // namespace colloquy::detail
