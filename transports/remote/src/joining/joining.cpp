#include "joining.hpp"
#include "party.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <sstream>
#include <utility>

namespace colloquy::detail {
namespace {

using namespace std::chrono_literals;

constexpr duration first_pause = 10ms;
constexpr duration longest_pause = 500ms;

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

joining::joining(node_core& core, party& owner, roster& members, bool eager)
    : core_{core}, owner_{owner}, members_{members}, eager_{eager}, alarm_{core.home()},
      give_up_at_{core.home().now() + core.settings().setup_timeout}, pause_{first_pause} {
  set_alarm();
  core_.parties().half_joined += members_.is_root() ? 0U : 1U;
}

void joining::end() noexcept {
  if (std::exchange(phase_, phase::over) != phase::over) {
    alarm_.cancel();
    core_.parties().half_joined -= members_.is_root() ? 0U : 1U;
  }
}

void joining::initiate(node_core& core, const std::shared_ptr<request>& wanted) {
  session_id id{};
  core.outside().fill_at_random(id);
  party::create(core, wanted, id, {})->join().go_on();
}

std::string joining::objection_to(const connection& from, const invite_frame& invite,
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

bool joining::expects_links(const invite_frame& invite, const casting& cast) {
  return std::ranges::any_of(invite.parties, [&](const role_set& earlier) {
    return earlier != invite.parties[invite.sender] && talk(*cast.protocol, earlier, cast.roles);
  });
}

void joining::accept(node_core& core, const std::shared_ptr<request>& wanted, connection& from,
                     std::uint32_t id, const invite_frame& invite) {
  const std::shared_ptr<party> made = party::create(core, wanted, invite.session, invite.parties);
  made->join().add_caller(stream::tie::parent, invite.sender, from, id, invite.eager);
  wanted->was_invited = true;
  wanted->advance(request::stage::invited);
  made->join().go_on();
}

void joining::add_caller(stream::tie kind, std::size_t sender, connection& from, std::uint32_t id,
                         bool eager) {
  stream& added = members_.streams.emplace_back(owner_, kind, members_.parties[sender]);
  added.via = from.shared_from_this();
  added.id = id;
  added.answered = true;
  added.eager = eager;
  from.bind_stream(id, added);
}

bool joining::take_link(connection& from, std::uint32_t id, const link_frame& link) {
  if (phase_ != phase::ready || !has(members_.own_roles(), link.role) ||
      link.sender >= members_.self ||
      std::any_of(members_.streams.begin(), members_.streams.end(), [&](const stream& each) {
        return each.roles == members_.parties[link.sender];
      })) {
    return false;
  }
  if (const std::string why = distrust(from, members_.protocol, members_.parties[link.sender]);
      !why.empty()) {
    from.send(frame_type::refuse, id, refuse_frame{why, false, ""});
    return true;
  }
  add_caller(stream::tie::link, link.sender, from, id, link.eager);
  from.send(frame_type::ready, id, ready_frame{{}, eager_});
  return true;
}

std::size_t joining::next_to_invite() const {
  std::size_t stranger = none;
  for (std::size_t role = 0; role < members_.protocol.roles.size(); ++role) {
    if (std::any_of(members_.parties.begin(), members_.parties.end(),
                    [&](const role_set& each) { return has(each, role); })) {
      continue;
    }
    if (talk(members_.protocol, members_.own_roles(), {role})) {
      return role;
    }
    stranger = std::min(stranger, role);
  }
  // Nobody else would invite a role that talks to none of those that have joined.
  return members_.is_root() ? stranger : none;
}

void joining::go_on() {
  if (phase_ == phase::inviting) {
    if (const std::size_t role = next_to_invite(); role != none) {
      call(members_.streams.emplace_back(owner_, stream::tie::child, role_set{role}));
      return;
    }
    phase_ = phase::linking;
    link_descendants();
  }
  if (phase_ != phase::linking || std::any_of(members_.streams.begin(), members_.streams.end(),
                                              [](const stream& each) { return !each.answered; })) {
    return;
  }
  phase_ = phase::ready;
  if (members_.is_root()) {
    owner_.start(nullptr);
    return;
  }
  const stream& parent = members_.streams.front();
  status_ = members_.name_of(parent) + " to start the session";
  parent.via->send(
      frame_type::ready, parent.id,
      ready_frame{{members_.parties.begin() + static_cast<std::ptrdiff_t>(members_.self),
                   members_.parties.end()},
                  eager_});
}

void joining::link_descendants() {
  for (std::size_t other = members_.self + 1;
       other < members_.parties.size() && phase_ == phase::linking; ++other) {
    const role_set& roles = members_.parties[other];
    if (talk(members_.protocol, members_.own_roles(), roles) &&
        std::none_of(members_.streams.begin(), members_.streams.end(),
                     [&](const stream& each) { return each.roles == roles; })) {
      call(members_.streams.emplace_back(owner_, stream::tie::link, roles));
    }
  }
}

const std::string& joining::address_of(const stream& to) const {
  static const auto& nowhere = *new std::string; // may be needed after `main`
  for (const std::size_t role : to.roles) {
    const tcp::role_config* const entry =
        find_role(core_.settings(), members_.protocol.roles[role]);
    if (entry != nullptr && !entry->address.empty()) {
      return entry->address;
    }
  }
  return nowhere;
}

void joining::call(stream& to) {
  if (address_of(to).empty()) {
    owner_.fail_for(no_address(core_.settings(), members_.protocol, to.roles.front()));
    return;
  }
  ++attempts_;
  to.via = core_.connections().to(address_of(to));
  to.id = to.via->open_stream(to);
  if (to.via->greeted()) {
    ask(to);
  } else if (!status_.starts_with(members_.name_of(to) + " at ")) {
    note_status(to, "it has not answered");
  }
}

void joining::ask(stream& to) {
  if (const std::string why = distrust(*to.via, members_.protocol, to.roles); !why.empty()) {
    std::exchange(to.via, nullptr)->close_stream(to.id);
    owner_.blame(errc::handshake_failed, to.roles.front(),
                 "at " + address_of(to) + " is not trusted: " + why);
    return;
  }
  note_status(to, "it has not accepted a session of " + members_.protocol.name);
  if (to.kind == stream::tie::child) {
    to.via->send(frame_type::invite, to.id,
                 invite_frame{members_.id, members_.protocol.name, members_.protocol.fingerprint,
                              members_.name_of(to), members_.parties, members_.self, eager_});
  } else {
    to.via->send(frame_type::link, to.id,
                 link_frame{members_.id, to.roles.front(), members_.self, eager_});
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
  if (from.kind == stream::tie::child) {
    members_.parties.insert(members_.parties.end(), ready.parties.begin(), ready.parties.end());
    if (ready.parties.empty() || !has(ready.parties.front(), from.roles.front()) ||
        !well_formed(members_.parties, members_.protocol.roles.size())) {
      throw malformed{"its list of parties is not valid"};
    }
    if (const std::string why = distrust(*from.via, members_.protocol, ready.parties.front());
        !why.empty()) {
      owner_.blame(errc::handshake_failed, from.roles.front(),
                   "at " + address_of(from) + " is not trusted: " + why);
      return;
    }
    from.roles = ready.parties.front();
  }
  from.answered = true;
  from.eager = ready.eager;
  go_on();
}

void joining::on_refusal(stream& from, const refuse_frame& refusal) {
  std::exchange(from.via, nullptr)->close_stream(from.id);
  std::string reason = printable(refusal.reason);
  if (!refusal.description.empty()) {
    reason += first_difference(members_.protocol.description, refusal.description);
  }
  on_unreachable(from, {refusal.retry ? errc::disconnected : errc::handshake_failed, reason});
}

void joining::on_unreachable(stream& to, const loss& why) {
  const std::string what = "at " + address_of(to) + " could not join: " + why.reason;
  if (why.own_config) {
    owner_.fail_for(tcp::config_error{members_.name_of(to) + " " + what});
  } else if (why.code == errc::disconnected) {
    note_status(to, why.reason);
  } else {
    owner_.blame(why.code, to.roles.front(), what);
  }
}

void joining::note_status(const stream& to, const std::string& why) {
  status_ = members_.name_of(to) + " at " + address_of(to) + ": " + why;
}

void joining::set_alarm() {
  // The id adds jitter, so that sessions which were turned away together do not return together.
  const duration pause =
      pause_ * (256 + std::to_integer<int>(members_.id[attempts_ % members_.id.size()])) / 512;
  pause_ = std::min(2 * pause_, longest_pause);
  const duration left = std::max(give_up_at_ - core_.home().now(), duration::zero());
  alarm_.set(std::min(pause, left), [this] { on_alarm(); });
}

void joining::on_alarm() {
  if (core_.home().now() >= give_up_at_) {
    owner_.blame_self(errc::timeout, "timed out after " + readable(core_.settings().setup_timeout) +
                                         " of set-up, waiting for " + status_);
    return;
  }
  // The first party's time runs out first, and it should name the role that is really missing.
  if (!members_.is_root() && phase_ < phase::ready) {
    members_.streams.front().via->send(frame_type::waiting, members_.streams.front().id,
                                       waiting_frame{status_});
  }
  set_alarm();
  for (stream& each : members_.streams) {
    if (!each.via && phase_ < phase::ready) {
      call(each);
    }
  }
}

} // namespace colloquy::detail
