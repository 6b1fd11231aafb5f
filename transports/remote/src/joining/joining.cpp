#include "joining.hpp"
#include "binding.hpp"

#include <node/node_core.hpp>
#include <party/refusals.hpp>
#include <runtime/post.hpp>
#include <support/user_text.hpp>
#include <wire1/joining.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

joining::peer_stream::peer_stream(joining& of, const plan::neighbour& other)
    : stream{of, other.kind, of.plan_->parties[other.party]}, joiner{of}, peer{other.party},
      dialler{other.dialler.get()} {
  needs_end = kind != relation::parent;
}

bool joining::peer_stream::on_turn_to_call(bool promised) {
  if (kind == relation::child) {
    return joiner.call_child(*this, promised);
  }
  progress = stage::reached;
  joiner.review_soon();
  return false;
}

void joining::peer_stream::on_blocked() {
  blocked = true;
  if (joiner.plan_->parties.size() > 2) {
    joiner.review_soon();
  }
}

// The far end of a link may have died before it knew of the link. The true cause of its end comes
// through the tree.
void joining::peer_stream::on_peer_leaving() {
  joiner.reset_call(*this);
  if (kind == relation::child) {
    on_blocked();
  } else if (joiner.survivor_) {
    joiner.review_soon(); // A message that is due may now be known to be lost.
  }
}

void joining::peer_stream::on_called_back() {
  via->send(frame_type::withdraw, id);
  joiner.reset_call(*this);
}

void joining::peer_stream::on_dial_failure(const dial_failure& why) {
  failure = std::make_unique<dial_failure>(why);
  joiner.review_soon();
}

std::string joining::peer_stream::could_not_join(const std::string& why) const {
  return "at " + through()->where.label() + " could not join: " + why;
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

void joining::on_lost(stream& to, const connection_loss& why) {
  auto& lost = static_cast<peer_stream&>(to);
  if (lost.kind == stream::relation::parent && !complete_) {
    dissolve(); // It has had no answer, and so asks again.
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

void joining::fail_at(peer_stream& dialled) {
  const dial_failure why = *dialled.failure;
  switch (why.is) {
  case dial_failure::kind::version_1: change_plan(dialled, {declined::version_1}); break;
  case dial_failure::kind::own_config: fail_for(tcp::config_error{why.text}); break;
  case dial_failure::kind::refused: blame_peer(why.code, dialled, why.text); break;
  }
}

void joining::change_plan(peer_stream& asked, const decline_frame& why) {
  const bool regroups = why.why == declined::regroup;
  if (!regroups && plan_->arbiter != none) {
    blame_peer(errc::handshake_failed, asked,
               "could not join: it is of release 1, in which no role may crash");
    return;
  }
  if (is_root() && regroups) {
    own_plan_cache().last_plan = plan_->regrouped(core_, protocol(), why.roles);
  } else if (is_root() && plan_->guests > 0) {
    blame(errc::handshake_failed, asked.roles.front(),
          "could not join: it, or a node that it invites, is of release 1, which has no meetings");
    return;
  } else if (is_root()) {
    own_plan_cache().version_1_until = core_.home().now() + std::chrono::seconds{1};
  }
  if (running()) {
    blame(errc::disconnected, asked.roles.front(),
          "was replaced by another kind of node before it had read anything");
  } else if (!is_root()) {
    peer_streams_.front().via->send(frame_type::decline, peer_streams_.front().id, why);
    dissolve();
  } else if (regroups && ++tried_.regroupings > protocol().roles.size()) {
    blame(errc::handshake_failed, why.roles.front(),
          "could not join: " + refusals::played_twice(protocol().roles[why.roles.front()]));
  } else {
    start_again();
  }
}

void joining::start_again() {
  std::shared_ptr<requester> wanted = requester_;
  dissolve();
  if (plan_->arbiter != none && !arbitrates()) {
    restart_alarm(); // It must outwait the arbiter, whose time starts again.
  }
  if (plan_->guests == 0) { // Guests come again by themselves.
    initiate(core_, std::move(wanted), tried_);
  }
}

plan_cache& joining::own_plan_cache() const {
  const std::span<const role_set> guests = plan_->fixed().subspan(1);
  return locals_.plan_cache_for(plan_->addresses, {guests.begin(), guests.end()});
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

// One at a time, these would not have been invited yet, so they lose nothing.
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
