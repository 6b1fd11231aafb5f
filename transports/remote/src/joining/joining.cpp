// How a joining party is made, how its events are dispatched, and how it ends.

#include "joining.hpp"
#include "binding.hpp"

#include <node/node_core.hpp>
#include <wire1/joining.hpp>

#include <utility>

namespace colloquy::detail {

joining::peer_stream::peer_stream(joining& of, const plan::neighbour& other)
    : stream{of, other.kind, of.plan_->parties[other.party]}, joiner{of}, peer{other.party},
      dialler{other.dialler.get()} {
  needs_end = kind != relation::parent;
}

joining::joining(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
                 std::shared_ptr<plan> agreed, const session_id& id, bool careful)
    : party{core, std::move(wanted), locals}, plan_{std::move(agreed)}, id_{id}, careful_{careful},
      alarm_{core.home()} {
  streams_.reserve(plan_->neighbours.size());
  for (const plan::neighbour& each : plan_->neighbours) {
    streams_.push_back(&peer_streams_.emplace_back(*this, each));
  }
}

void joining::initiate(node_core& core, std::shared_ptr<requester> wanted, attempt tried) {
  if (!core.running()) {
    // Only the first core's end is the node's. Another may have failed to start.
    node_core& first = core.group().home();
    if (&core == &first ||
        !first.post([wanted, tried](node_core& home) { initiate(home, wanted, tried); })) {
      wanted->fail(std::make_exception_ptr(node_core::shutting_down()));
    }
    return;
  }
  role_group& locals = core.role_groups().of(wanted->cast());
  const address_overrides& overrides = overrides_of(wanted->cast());
  plan_cache& known = locals.plan_cache_for(overrides);
  if (known.version_1_until != instant{} && core.home().now() < known.version_1_until) {
    wire1::joining::initiate(core, std::move(wanted), tried.give_up_at);
    return;
  }
  known.version_1_until = {};
  if (!known.last_plan) {
    known.last_plan = plan::guess(core, locals, overrides);
  }
  const auto made =
      make_recycled<joining>(core, std::move(wanted), locals, known.last_plan,
                             core.random<sizeof(session_id)>(), !known.last_plan->proven);
  made->tried_ = tried;
  made->set_own_terms();
  if (made->enlist()) {
    made->review();
  }
}

void joining::accept(node_core& core, std::shared_ptr<seat> claimed, role_group& locals,
                     std::shared_ptr<plan> agreed, arrival invited) {
  std::shared_ptr<acceptor> owner = claimed->owner();
  const auto made = make_recycled<joining>(core, std::move(claimed), locals, std::move(agreed),
                                           invited.open.session, invited.open.careful);
  made->through_ = std::move(invited.through);
  made->acceptor_ = std::move(owner);
  made->listening_lease_ = std::move(invited.listening_lease);
  if (invited.open.session_terms) {
    made->terms_ = make_recycled<terms>(*invited.open.session_terms);
  }
  peer_stream& parent = made->peer_streams_.front();
  if (const peer_version& its = made->through_->version(); !its.is(locals.protocol)) {
    made->note_schema(parent.peer, its.wire_schema);
  }
  parent.adopt(invited.from, invited.open.stream);
  parent.eager = invited.open.eager;
  if (!made->enlist()) {
    return;
  }
  if (invited.open.early) {
    made->say_seated({});
    made->begin({}, &parent);
  } else {
    made->review();
  }
}

void joining::on_joining_frame(stream& from, frame_type type, bytes body) {
  auto& sender = static_cast<peer_stream&>(from);
  const bool asked = sender.kind == stream::relation::child && !sender.answered &&
                     sender.progress == peer_stream::stage::calling;
  if (sender.is_guest() && !sender.answered && type == frame_type::withdraw) {
    dissolve();
  } else if (asked && type == frame_type::seated) {
    on_seated(sender, parse_frame<seated_frame>(core_.scratch(), body));
  } else if (asked && type == frame_type::queued && !sender.unconfirmed) {
    on_queued(sender, parse_frame<queued_frame>(core_.scratch(), body));
  } else if (asked && type == frame_type::decline) {
    on_declined(sender, parse_frame<decline_frame>(core_.scratch(), body));
  } else if (type == frame_type::decline && sender.kind == stream::relation::link &&
             sender.dialler != nullptr) {
    on_link_declined(sender, parse_frame<decline_frame>(core_.scratch(), body));
  } else if (type == frame_type::begin && complete_) {
    if (!running()) {
      auto told = parse_frame<begin_frame>(core_.scratch(), body);
      note_schemas(*sender.via, 0, told.schemas);
      begin(std::move(told.tickets), &sender);
    }
  } else if (type == frame_type::withdraw && sender.kind == stream::relation::parent &&
             !running()) {
    dissolve();
  } else {
    throw_out_of_order(type);
  }
}

void joining::on_lost(stream& to, const connection_loss& why) {
  auto& lost = static_cast<peer_stream&>(to);
  if (lost.kind == stream::relation::parent && !complete_) {
    dissolve(); // The parent has had no answer, and so asks again.
  } else if (lost.is_guest() && !lost.answered) {
    on_guest_lost(lost);
  } else if (lost.answered || lost.unconfirmed) {
    party::on_lost(to, why);
  } else if (why.code == errc::disconnected) {
    reset_call(lost);
    lost.dialler->ask(lost, true);
  } else {
    blame_peer(why.code, lost, lost.could_not_join(why.reason));
  }
}

void joining::dissolve() {
  for (peer_stream& each : peer_streams_) {
    if (each.kind == stream::relation::child) {
      withdraw(each);
    }
  }
  const std::function<void()> come_again = std::move(come_again_);
  retire();
  if (come_again) {
    come_again();
  }
}

// The children after the first that is not seated are withdrawn rather than killed. Had they been
// invited one at a time, they would never have heard of this session.
void joining::on_killing(const session_error& cause, frame_type /*last*/) {
  bool beyond = false;
  for (peer_stream& each : peer_streams_) {
    if (each.kind == stream::relation::child && beyond) {
      withdraw(each);
    }
    beyond = beyond || (each.kind == stream::relation::child && !each.answered);
  }
  // The nodes may have been rearranged, or one may have lied about its roles.
  const bool only_plan = plan_->parties.size() == 2 && plan_->parties.back().size() == 1;
  if (is_root() && cause.code() == errc::handshake_failed && !only_plan) {
    if (plan_cache& known = own_plan_cache(); known.last_plan == plan_) {
      known.last_plan.reset();
    }
  }
}

void joining::on_retired() {
  alarm_.cancel();
  if (ticket_ != 0) {
    core_.ticketed().erase(ticket_);
  }
  listening_lease_.reset();
  come_again_ = nullptr;
  through_.reset();
  acceptor_.reset();
  for (peer_stream& each : peer_streams_) {
    if (each.dialler != nullptr) {
      each.dialler->end(each);
    }
  }
}

} // namespace colloquy::detail
