// A party until its session starts.

#include "config_keys.hpp"
#include "node_core.hpp"
#include "party.hpp"
#include "traffic.hpp"

#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <sys/random.h>

#include <algorithm>
#include <chrono>
#include <sstream>
#include <utility>

namespace colloquy::detail {
namespace {

using namespace std::chrono_literals;

constexpr duration first_pause = 10ms;
constexpr duration longest_pause = 500ms;

session_id random_session_id() {
  session_id id{};
  if (getentropy(id.data(), id.size()) != 0) {
    throw std::system_error{errno, std::system_category(), "cannot make a session id"};
  }
  return id;
}

bool has(const role_set& roles, std::size_t role) {
  return std::find(roles.begin(), roles.end(), role) != roles.end();
}

/// Whether each party has roles, all of the protocol, and no role is in two.
bool well_formed(const std::vector<role_set>& parties, std::size_t roles) {
  std::vector<bool> seen(roles, false);
  for (const role_set& each : parties) {
    for (const std::size_t role : each) {
      if (role >= roles || seen[role]) {
        return false;
      }
      seen[role] = true;
    }
  }
  return std::none_of(parties.begin(), parties.end(),
                      [](const role_set& each) { return each.empty(); });
}

bool talk(const manifest& protocol, const role_set& these, const role_set& those) {
  return std::any_of(these.begin(), these.end(), [&](std::size_t a) {
    return std::any_of(those.begin(), those.end(),
                       [&](std::size_t b) { return protocol.talk(a, b); });
  });
}

std::string distrust(const connection& peer, const manifest& protocol, const role_set& roles) {
  for (const std::size_t role : roles) {
    if (std::string why = peer.distrust(protocol.roles[role]); !why.empty()) {
      return why;
    }
  }
  return {};
}

std::string first_difference(const std::string& ours, const std::string& theirs) {
  std::istringstream here{ours};
  std::istringstream there{theirs};
  std::string own;
  std::string other;
  do {
    own = other = "nothing more";
    own = here.peek() != EOF && std::getline(here, own) ? "'" + own + "'" : own;
    other = there.peek() != EOF && std::getline(there, other) ? "'" + printable(other, 500) + "'"
                                                              : other;
  } while (own == other && here);
  return ": this one has " + own + " where that one has " + other;
}

} // namespace

party::party(node_core& core, const std::shared_ptr<request>& wanted, const session_id& id,
             std::vector<role_set> earlier)
    : core_{core}, protocol_{*wanted->cast.protocol}, request_{wanted}, id_{id},
      parties_{std::move(earlier)}, self_{parties_.size()},
      eager_{wanted->cast.limits.capacity != 0}, alarm_{core.home()},
      give_up_at_{core.home().now() + core.settings().setup_timeout}, pause_{first_pause} {
  parties_.push_back(wanted->cast.roles);
  core_.half_joined += self_ > 0 ? 1 : 0;
}

party::~party() = default;

std::shared_ptr<party> party::create(node_core& core, const std::shared_ptr<request>& wanted,
                                     const session_id& id, std::vector<role_set> earlier) {
  auto made = std::make_shared<party>(core, wanted, id, std::move(earlier));
  wanted->joining = made;
  core.remember(made);
  made->set_alarm();
  return made;
}

void party::initiate(node_core& core, const std::shared_ptr<request>& wanted) {
  create(core, wanted, random_session_id(), {})->go_on_joining();
}

std::string party::objection_to(const connection& from, const invite_frame& invite,
                                const casting& cast) {
  if (invite.sender >= invite.parties.size() ||
      !well_formed(invite.parties, cast.protocol->roles.size())) {
    return "the invitation's list of parties is not valid";
  }
  std::vector<role_set> all = invite.parties;
  all.push_back(cast.roles);
  if (!well_formed(all, cast.protocol->roles.size())) {
    return "another node already plays a role that the invited node plays together with " +
           invite.role;
  }
  return distrust(from, *cast.protocol, invite.parties[invite.sender]);
}

void party::join(node_core& core, const std::shared_ptr<request>& wanted, connection& from,
                 std::uint32_t id, const invite_frame& invite) {
  const std::shared_ptr<party> made = create(core, wanted, invite.session, invite.parties);
  stream& parent =
      made->streams_.emplace_back(*made, stream::tie::parent, invite.parties[invite.sender]);
  parent.via = from.shared_from_this();
  parent.id = id;
  parent.answered = true;
  parent.eager = invite.eager;
  from.bind_stream(id, parent);
  wanted->was_invited = true;
  wanted->advance(request::stage::invited);
  made->go_on_joining();
}

bool party::take_link(connection& from, std::uint32_t id, const link_frame& link) {
  if (phase_ != phase::ready || !has(parties_[self_], link.role) || link.sender >= self_ ||
      std::any_of(streams_.begin(), streams_.end(),
                  [&](const stream& each) { return each.roles == parties_[link.sender]; })) {
    return false;
  }
  if (const std::string why = distrust(from, protocol_, parties_[link.sender]); !why.empty()) {
    from.send(frame_type::refuse, id, refuse_frame{why, false, ""});
    return true;
  }
  stream& added = streams_.emplace_back(*this, stream::tie::link, parties_[link.sender]);
  added.via = from.shared_from_this();
  added.id = id;
  added.answered = true;
  added.eager = link.eager;
  from.bind_stream(id, added);
  from.send(frame_type::ready, id, ready_frame{{}, eager_});
  return true;
}

std::size_t party::next_to_invite() const {
  std::size_t stranger = none;
  for (std::size_t role = 0; role < protocol_.roles.size(); ++role) {
    if (std::any_of(parties_.begin(), parties_.end(),
                    [&](const role_set& each) { return has(each, role); })) {
      continue;
    }
    if (talk(protocol_, parties_[self_], {role})) {
      return role;
    }
    stranger = std::min(stranger, role);
  }
  // Nobody else would invite a role that talks to none of those that have joined.
  return self_ == 0 ? stranger : none;
}

void party::go_on_joining() {
  if (phase_ == phase::inviting) {
    if (const std::size_t role = next_to_invite(); role != none) {
      call(streams_.emplace_back(*this, stream::tie::child, role_set{role}));
      return;
    }
    phase_ = phase::linking;
    link_descendants();
  }
  if (phase_ != phase::linking || std::any_of(streams_.begin(), streams_.end(),
                                              [](const stream& each) { return !each.answered; })) {
    return;
  }
  phase_ = phase::ready;
  if (self_ == 0) {
    start(nullptr);
    return;
  }
  const stream& parent = streams_.front();
  status_ = name_of(parent) + " to start the session";
  parent.via->send(
      frame_type::ready, parent.id,
      ready_frame{{parties_.begin() + static_cast<std::ptrdiff_t>(self_), parties_.end()}, eager_});
}

void party::link_descendants() {
  for (std::size_t other = self_ + 1; other < parties_.size() && phase_ == phase::linking;
       ++other) {
    const role_set& roles = parties_[other];
    if (talk(protocol_, parties_[self_], roles) &&
        std::none_of(streams_.begin(), streams_.end(),
                     [&](const stream& each) { return each.roles == roles; })) {
      call(streams_.emplace_back(*this, stream::tie::link, roles));
    }
  }
}

const std::string& party::address_of(const stream& to) const {
  static const auto& nowhere = *new std::string; // may be needed after `main`
  for (const std::size_t role : to.roles) {
    const tcp::role_config* const entry = find_role(core_.settings(), protocol_.roles[role]);
    if (entry != nullptr && !entry->address.empty()) {
      return entry->address;
    }
  }
  return nowhere;
}

void party::call(stream& to) {
  if (address_of(to).empty()) {
    fail_for(core_.no_address(protocol_, to.roles.front()));
    return;
  }
  to.via = core_.connection_to(address_of(to), attempts_++);
  to.id = to.via->open_stream(to);
  if (to.via->greeted()) {
    ask(to);
  } else if (!status_.starts_with(name_of(to) + " at ")) {
    note_status(to, "it has not answered");
  }
}

void party::ask(stream& to) {
  if (const std::string why = distrust(*to.via, protocol_, to.roles); !why.empty()) {
    std::exchange(to.via, nullptr)->close_stream(to.id);
    blame(errc::handshake_failed, to.roles.front(),
          "at " + address_of(to) + " is not trusted: " + why);
    return;
  }
  note_status(to, "it has not accepted a session of " + protocol_.name);
  if (to.kind == stream::tie::child) {
    to.via->send(frame_type::invite, to.id,
                 invite_frame{id_, protocol_.name, protocol_.fingerprint, name_of(to), parties_,
                              self_, eager_});
  } else {
    to.via->send(frame_type::link, to.id, link_frame{id_, to.roles.front(), self_, eager_});
  }
}

void party::on_answer(stream& from, frame_type type, bytes body) {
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

void party::on_ready(stream& from, const ready_frame& ready) {
  if (from.kind == stream::tie::child) {
    parties_.insert(parties_.end(), ready.parties.begin(), ready.parties.end());
    if (ready.parties.empty() || !has(ready.parties.front(), from.roles.front()) ||
        !well_formed(parties_, protocol_.roles.size())) {
      throw malformed{"its list of parties is not valid"};
    }
    if (const std::string why = distrust(*from.via, protocol_, ready.parties.front());
        !why.empty()) {
      blame(errc::handshake_failed, from.roles.front(),
            "at " + address_of(from) + " is not trusted: " + why);
      return;
    }
    from.roles = ready.parties.front();
  }
  from.answered = true;
  from.eager = ready.eager;
  go_on_joining();
}

void party::on_refusal(stream& from, const refuse_frame& refusal) {
  std::exchange(from.via, nullptr)->close_stream(from.id);
  std::string reason = printable(refusal.reason);
  if (!refusal.description.empty()) {
    reason += first_difference(protocol_.description, refusal.description);
  }
  on_unreachable(from, {refusal.retry ? errc::disconnected : errc::handshake_failed, reason});
}

void party::on_unreachable(stream& to, const loss& why) {
  const std::string what = "at " + address_of(to) + " could not join: " + why.reason;
  if (why.own_config) {
    fail_for(tcp::config_error{name_of(to) + " " + what});
  } else if (why.code == errc::disconnected) {
    note_status(to, why.reason);
  } else {
    blame(why.code, to.roles.front(), what);
  }
}

void party::note_status(const stream& to, const std::string& why) {
  status_ = name_of(to) + " at " + address_of(to) + ": " + why;
}

void party::fail_for(const tcp::config_error& wrong) {
  std::exchange(request_, nullptr)->fail(std::make_exception_ptr(wrong));
  blame(errc::handshake_failed, parties_[self_].front(), "is not configured for this session");
}

void party::set_alarm() {
  // The id adds jitter, so that sessions which were turned away together do not return together.
  const duration pause = pause_ * (256 + std::to_integer<int>(id_[attempts_ % id_.size()])) / 512;
  pause_ = std::min(2 * pause_, longest_pause);
  const duration left = std::max(give_up_at_ - core_.home().now(), duration::zero());
  alarm_.set(std::min(pause, left), [this] {
    if (phase_ < phase::running) {
      shared_from_this()->on_alarm();
    }
  });
}

void party::on_alarm() {
  if (core_.home().now() >= give_up_at_) {
    blame(errc::timeout, parties_[self_].front(),
          "timed out after " + readable(core_.settings().setup_timeout) +
              " of set-up, waiting for " + status_);
    return;
  }
  // The first party's time runs out first, and it should name the role that is really missing.
  if (self_ > 0 && phase_ < phase::ready) {
    streams_.front().via->send(frame_type::waiting, streams_.front().id, waiting_frame{status_});
  }
  set_alarm();
  for (stream& each : streams_) {
    if (!each.via && phase_ < phase::ready) {
      call(each);
    }
  }
}

} // namespace colloquy::detail
