#include "joining.hpp"

#include <node/addresses.hpp>
#include <node/jitter.hpp>
#include <node/node_core.hpp>
#include <party/peer_version.hpp>
#include <party/refusals.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail::wire1 {
namespace {

constexpr duration first_back_off = std::chrono::milliseconds{10};
constexpr duration longest_back_off = std::chrono::milliseconds{500};

} // namespace

joining::joining(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
                 const session_id& id, std::vector<role_set> earlier, instant give_up_at)
    : party{core, std::move(wanted), locals}, id_{id}, overrides_{overrides_of(requester_->cast())},
      parties_{std::move(earlier)}, self_{parties_.size()}, alarm_{core.home()},
      give_up_at_{std::min(give_up_at, later(core.home().now(), core.settings().setup_timeout))},
      back_off_{first_back_off} {
  parties_.push_back(locals.named);
  core_.version_1().add(*this);
  core_.version_1().half_joined += self_ == 0 ? 0U : 1U;
  set_alarm();
}

void joining::stop_joining() noexcept {
  if (std::exchange(stage_, stage::over) != stage::over) {
    alarm_.cancel();
    listening_lease_.reset();
    core_.version_1().half_joined -= self_ == 0 ? 0U : 1U;
  }
}

void joining::on_retired() {
  stop_joining();
  core_.version_1().remove(*this);
}

void joining::initiate(node_core& from, std::shared_ptr<requester> wanted, instant give_up_at) {
  const auto start = [wanted, give_up_at](node_core& core) {
    if (!core.running()) {
      wanted->fail(std::make_exception_ptr(node_core::shutting_down()));
      return;
    }
    const auto made = std::make_shared<joining>(core, wanted, core.role_groups().of(wanted->cast()),
                                                core.random<sizeof(session_id)>(),
                                                std::vector<role_set>{}, give_up_at);
    made->set_own_terms();
    if (made->enlist()) {
      made->go_on();
    }
  };
  if (!from.group().home().post(start)) {
    wanted->fail(std::make_exception_ptr(node_core::shutting_down()));
  }
}

void joining::accept(node_core& core, std::shared_ptr<requester> wanted, multiplexer& from,
                     std::uint32_t id, const invite_frame& invite,
                     std::shared_ptr<void> listening_lease) {
  role_group& locals = core.role_groups().of(wanted->cast());
  const auto made = std::make_shared<joining>(core, std::move(wanted), locals, invite.session,
                                              invite.parties, end_of_time);
  made->listening_lease_ = std::move(listening_lease);
  if (invite.session_terms) {
    made->terms_ = std::make_shared<terms>(*invite.session_terms);
  }
  made->add_caller(stream::relation::parent, invite.sender, from, id, invite.eager);
  if (made->enlist()) {
    made->go_on();
  }
}

stream& joining::add_stream(stream::relation kind, role_set roles) {
  peer_stream& added = peer_streams_.emplace_back(*this, kind);
  added.set_roles(std::move(roles));
  streams_.push_back(&added);
  return added;
}

void joining::add_caller(stream::relation kind, std::size_t sender, multiplexer& from,
                         std::uint32_t id, bool eager) {
  stream& added = add_stream(kind, parties_[sender]);
  added.adopt(from, id);
  added.eager = eager;
}

bool joining::adopt_link(multiplexer& from, std::uint32_t id, const link_frame& link) {
  if (stage_ != stage::ready || !has(locals_.named, link.role) || link.sender >= self_ ||
      std::ranges::any_of(peer_streams_, [&](const stream& each) {
        return std::ranges::equal(each.roles, parties_[link.sender]);
      })) {
    return false;
  }
  if (const std::optional<rejection> why =
          peer_version{from, protocol().fingerprint, link.schema}.objection(
              core_, from, protocol(), locals_.roles, parties_[link.sender], 0)) {
    core_.counts().count(why->kind);
    from.send(frame_type::refuse, id, refuse_frame{why->reason, false, ""});
    return true;
  }
  add_caller(stream::relation::link, link.sender, from, id, link.eager);
  from.send(frame_type::ready, id, ready_frame{{}, eager_});
  return true;
}

// `start` is flooded, so on every stream it precedes the messages.
void joining::start(const stream* heard_from) {
  if (!open_session(parties_.front().front())) {
    return;
  }
  stop_joining();
  hand_over();
  for (stream& each : peer_streams_) {
    each.live = true;
    if (&each != heard_from) {
      each.via->send(frame_type::start, each.id);
    }
  }
  pump();
}

void joining::on_joining_frame(stream& from, frame_type type, bytes body) {
  if (!from.answered) {
    on_answer(from, type, body);
  } else if (type != frame_type::start || (stage_ != stage::ready && !running())) {
    throw_out_of_order(type);
  } else if (!running()) {
    start(&from);
  }
}

void joining::on_lost(stream& to, const connection_loss& why) {
  ++static_cast<peer_stream&>(to).failures;
  to.answered ? party::on_lost(to, why) : on_unreachable(to, why);
}

std::size_t joining::next_to_invite() const {
  std::size_t unconnected = none;
  for (std::size_t role = 0; role < protocol().roles.size(); ++role) {
    if (std::any_of(parties_.begin(), parties_.end(),
                    [&](const role_set& each) { return has(each, role); })) {
      continue;
    }
    if (talk(protocol(), locals_.named, {&role, 1})) {
      return role;
    }
    unconnected = std::min(unconnected, role);
  }
  // Nobody else would invite a role that talks to none of those that have joined.
  return is_root() ? unconnected : none;
}

void joining::go_on() {
  if (stage_ == stage::inviting) {
    if (const std::size_t role = next_to_invite(); role != none) {
      call(add_stream(stream::relation::child, {role}));
      return;
    }
    stage_ = stage::linking;
    link_descendants();
  }
  if (stage_ != stage::linking || std::any_of(peer_streams_.begin(), peer_streams_.end(),
                                              [](const stream& each) { return !each.answered; })) {
    return;
  }
  stage_ = stage::ready;
  if (is_root()) {
    start(nullptr);
    return;
  }
  const stream& parent = peer_streams_.front();
  status_ = name_of(parent) + " to start the session";
  parent.via->send(
      frame_type::ready, parent.id,
      ready_frame{{parties_.begin() + static_cast<std::ptrdiff_t>(self_), parties_.end()}, eager_});
}

void joining::link_descendants() {
  for (std::size_t other = self_ + 1; other < parties_.size() && stage_ == stage::linking;
       ++other) {
    const role_set& roles = parties_[other];
    if (talk(protocol(), locals_.named, roles) &&
        std::none_of(peer_streams_.begin(), peer_streams_.end(),
                     [&](const stream& each) { return std::ranges::equal(each.roles, roles); })) {
      call(add_stream(stream::relation::link, roles));
    }
  }
}

std::string joining::setting_for(const stream& to) const {
  for (const std::size_t role : to.roles) {
    if (const auto found = overrides_.find(protocol().roles[role]); found != overrides_.end()) {
      return found->second;
    }
  }
  for (const std::size_t role : to.roles) {
    if (std::string found = dial_address(core_.settings(), protocol().roles[role]);
        !found.empty()) {
      return found;
    }
  }
  return {};
}

std::string joining::address_of(const stream& to) {
  return static_cast<const peer_stream&>(to).dialled;
}

// Each attempt goes to the next replica. So a link, which is turned away for now by a node that
// does not have the session, comes to the right one in the end.
void joining::call(stream& to) {
  if (setting_for(to).empty()) {
    fail_for(no_address(core_.settings(), protocol(), to.roles.front()));
    return;
  }
  ++attempts_;
  const std::shared_ptr<address_book> book = core_.books().of(setting_for(to));
  auto& own = static_cast<peer_stream&>(to);
  own.dialled.empty() ? book->keep_fresh() : book->refresh();
  if (impatient() && !book->awaits_first_answer() && own.failures >= book->known().size()) {
    blame(errc::disconnected, to.roles.front(),
          "cannot be reached; the last attempt was for " + status_);
    return;
  }
  if (book->known().empty()) {
    book->refresh();
    status_ = name_of(to) + " at " + book->troubles().front();
    return;
  }
  const std::shared_ptr<connection> wire =
      to.kind == stream::relation::link ? book->next_connection(own.turn) : book->next_connection();
  own.dialled = destination{wire->name(), wire->peer().through}.label();
  to.via = wire;
  to.id = wire->open_stream(to);
  if (to.via->greeted()) {
    on_connected(to);
  } else if (!status_.starts_with(name_of(to) + " at ")) {
    note_status(to, "it has not answered");
  }
}

void joining::on_connected(stream& to) {
  if (const std::string why = refusals::distrust(*to.via, protocol(), to.roles); !why.empty()) {
    core_.connections().give_up(*to.via);
    to.close();
    blame(errc::handshake_failed, to.roles.front(),
          "at " + address_of(to) + " is not trusted: " + why);
    return;
  }
  note_status(to, "it has not accepted a session of " + protocol().name);
  if (to.kind == stream::relation::child) {
    to.via->send(frame_type::invite, to.id,
                 invite_frame{id_, protocol().name, protocol().fingerprint, name_of(to), parties_,
                              self_, eager_,
                              to.via->peer_accepts().version > 1 ? terms_to_send() : std::nullopt,
                              introduce_own(*to.via, protocol(), 0)});
  } else {
    to.via->send(
        frame_type::link, to.id,
        link_frame{id_, to.roles.front(), self_, eager_, introduce_own(*to.via, protocol(), 0)});
  }
}

void joining::on_answer(stream& from, frame_type type, bytes body) {
  switch (type) {
  case frame_type::ready: on_ready(from, parse_frame<ready_frame>(core_.scratch(), body)); break;
  case frame_type::refuse:
    on_refusal(from, parse_frame<refuse_frame>(core_.scratch(), body));
    break;
  case frame_type::waiting:
    status_ = printable(parse_frame<waiting_frame>(core_.scratch(), body).status);
    break;
  default: throw malformed{"it came before the answer to the invitation"};
  }
}

void joining::on_ready(stream& from, const ready_frame& ready) {
  if (from.kind == stream::relation::child) {
    parties_.insert(parties_.end(), ready.parties.begin(), ready.parties.end());
    if (ready.parties.empty() || !has(ready.parties.front(), from.roles.front()) ||
        !well_formed(parties_, protocol().roles.size())) {
      throw malformed{"its list of parties is not valid"};
    }
    if (const std::string why = refusals::distrust(*from.via, protocol(), ready.parties.front());
        !why.empty()) {
      blame(errc::handshake_failed, from.roles.front(),
            "at " + address_of(from) + " is not trusted: " + why);
      return;
    }
    static_cast<peer_stream&>(from).set_roles(ready.parties.front());
  }
  from.answered = true;
  from.eager = ready.eager;
  go_on();
}

void joining::on_refusal(stream& from, const refuse_frame& refusal) {
  if (!refusal.retry) {
    core_.connections().give_up(*from.via);
  }
  from.close();
  on_unreachable(from, {refusal.retry ? errc::disconnected : errc::handshake_failed,
                        refusals::quoted(refusal.reason, refusal.description, protocol())});
}

void joining::on_unreachable(stream& to, const connection_loss& why) {
  const std::string what = "at " + address_of(to) + " could not join: " + why.reason;
  if (why.own_config) {
    fail_for(tcp::config_error{name_of(to) + " " + what});
  } else if (why.code == errc::disconnected) {
    note_status(to, why.reason);
  } else {
    blame(why.code, to.roles.front(), what);
  }
}

void joining::note_status(const stream& to, const std::string& why) {
  status_ = name_of(to) + " at " + address_of(to) + ": " + why;
}

void joining::set_alarm() {
  // The session's id is random already.
  const duration delay = with_jitter(back_off_, id_[attempts_ % id_.size()]);
  back_off_ = std::min(2 * back_off_, longest_back_off);
  const duration left = std::max(give_up_at_ - core_.home().now(), duration::zero());
  alarm_.set(std::min(delay, left), [this] { on_alarm(); });
}

void joining::on_alarm() {
  if (core_.home().now() >= give_up_at_) {
    time_out(status_);
    return;
  }
  // The first party's time runs out first, and it should name the role that is really missing.
  if (!is_root() && stage_ < stage::ready) {
    peer_streams_.front().via->send(frame_type::waiting, peer_streams_.front().id,
                                    waiting_frame{status_});
  }
  set_alarm();
  for (stream& each : peer_streams_) {
    if (!each.via && stage_ < stage::ready) {
      call(each);
    }
  }
}

} // namespace colloquy::detail::wire1
