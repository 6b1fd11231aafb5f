#include "meeting_room.hpp"

#include <accepting/version_choice.hpp>
#include <connection/tunnel.hpp>
#include <joining/joining.hpp>
#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

/// Ends the stream of a guest that has no session.
void send_kill(multiplexer& to, std::uint32_t stream, const session_error& why) {
  to.send(frame_type::kill, stream,
          kill_frame{why.code().value(), why.origin(), why.summary(), ""});
  to.close_stream(stream);
}

/// "A and B to join with the key "k"", for those of `missing`.
std::string guests_awaited(const manifest& protocol, const role_set& missing,
                           const std::string& key) {
  std::string names;
  for (const std::size_t role : missing) {
    names += (names.empty() ? "" : " and ") + protocol.roles[role];
  }
  return (names.empty() ? "its partners" : names) + " to join with the key \"" +
         printable(key, 200) + "\"";
}

} // namespace

/// A guest on its way through the accept queue.
class meeting_room::queued_guest final : public invitation {
public:
  queued_guest(meeting_room& of, guest_request guest)
      : invitation{of.core_, *guest.via, guest.stream}, room_{of}, guest_{std::move(guest)} {}

  /// The result lasts while the guest waits in the accept queue.
  static std::weak_ptr<queued_guest> enter_line(meeting_room& of, guest_request guest,
                                                choice_ref chosen) {
    const line_key wanted{guest.meet.protocol, guest.meet.role, guest.version.number()};
    const auto made = std::make_shared<queued_guest>(of, std::move(guest));
    made->enter(wanted, {}, nullptr, std::move(chosen));
    return made;
  }

private:
  void on_queue_answer(multiplexer& /*from*/, queue_answer answer) override {
    switch (answer.is) {
    case queue_answer::kind::waits: ++room_.queued_guests_; break;
    case queue_answer::kind::seated:
      room_.on_seated(std::move(guest_), std::move(answer.claimed));
      break;
    case queue_answer::kind::differs: room_.on_offer(std::move(guest_), answer.versions); break;
    default: room_.refuse(guest_, {refused_for::draining, refusals::draining});
    }
  }
  void on_left() override { --room_.queued_guests_; }

  meeting_room& room_;
  guest_request guest_;
};

/// A guest that waits for its partners. The list of its meeting owns it.
class meeting_room::waiting_guest final : public stream_user {
public:
  waiting_guest(meeting_room& of, guest_request arrived, const manifest& protocol)
      : guest{std::move(arrived)}, room_{of}, expiry_{of.core_.home()} {
    guest.via->bind_stream(guest.stream, *this);
    expiry_.set(limit(), [this, &protocol] { on_expiry(protocol); });
  }

  void tell(const manifest& protocol, const role_set& missing) {
    may_go_without_ = protocol.may_all_crash(missing);
    std::string status = guests_awaited(protocol, missing, guest.meet.key);
    if (std::exchange(status_, status) != status) {
      guest.via->send(frame_type::queued, guest.stream, queued_frame{std::move(status), false});
    }
  }

  /// Leaves the meeting, because the guest's stream has ended or has another user.
  void leave() {
    expiry_.cancel();
    --room_.core_.group().guests();
    const auto own = room_.meetings_.find(key());
    guest.via.reset();
    release_later(room_.core_.home(), std::move(*place));
    own->second.erase(place);
    if (own->second.empty()) {
      room_.meetings_.erase(own);
    }
  }

  guest_request guest;
  guest_list::iterator place;

private:
  void on_frame(frame_type /*type*/, bytes /*body*/) override {
    guest.via->close_stream(guest.stream);
    leave();
  }
  void on_lost(const connection_loss& /*why*/) override { leave(); }

  [[nodiscard]] duration limit() const noexcept { return room_.core_.settings().setup_timeout; }
  [[nodiscard]] meeting_key key() const {
    return {guest.meet.protocol, guest.meet.role, guest.meet.key};
  }

  void on_expiry(const manifest& protocol) {
    if (!may_go_without_) {
      send_kill(
          *guest.via, guest.stream,
          killed_by(protocol.name, guest.meet.role, errc::timeout,
                    "timed out after " + readable(limit()) + " of set-up, waiting for " + status_));
      leave();
    } else if (!leader_.expired()) {
      expiry_.set(limit() / 16, [this, &protocol] { on_expiry(protocol); });
    } else {
      lead();
    }
  }

  /// Sends this guest through the accept queue again, to start the session without the missing
  /// ones.
  void lead() {
    guest_request again = guest;
    again.overdue = true;
    leave();
    const std::weak_ptr<queued_guest> leader =
        queued_guest::enter_line(room_, std::move(again), nullptr);
    if (const auto own = room_.meetings_.find(key()); own != room_.meetings_.end()) {
      for (const std::shared_ptr<waiting_guest>& each : own->second) {
        const role_set& roles = each->guest.meet.roles;
        if (std::ranges::find_first_of(roles, guest.meet.roles) == roles.end()) {
          each->leader_ = leader;
        }
      }
    }
  }

  meeting_room& room_;
  std::string status_;
  bool may_go_without_ = false; ///< All the missing roles may crash.
  std::weak_ptr<queued_guest>
      leader_; ///< An overdue partner, which is getting a seat for them all.
  callback_timer expiry_;
};

void meeting_room::on_meet(node_core& at, connection& from, std::uint32_t stream, meet_frame meet) {
  check_names(meet.protocol, meet.role);
  if (const std::string why = objection_to_terms({meet.metadata, {}, false, meet.key});
      !why.empty()) {
    throw excessive{why};
  }
  std::ranges::sort(meet.roles);
  if (meet.roles.empty() || meet.roles.size() > max_name_size ||
      std::ranges::adjacent_find(meet.roles) != meet.roles.end()) {
    throw malformed{"its list of roles is not valid"};
  }
  node_core& host = at.group().host_of(meet.key);
  const peer_version version{from, meet.fingerprint, meet.schema};
  bring_stream(at, from, stream, host,
               [&host, stream, version, meet = std::move(meet)](multiplexer& via) {
                 host.meetings().on_arrival({via.shared_from_this(), stream, meet, version});
               });
}

void meeting_room::on_arrival(guest_request guest) {
  if (std::string why = refusals::wrong_address(core_.settings(), *guest.via, guest.meet.role);
      !why.empty()) {
    refuse(guest, {refused_for::misdirected, std::move(why)});
  } else if (queued_guests_ >= core_.settings().limits.half_joined_sessions) {
    core_.counts().count(refused_for::limit);
    guest.via->send(frame_type::decline, guest.stream,
                    decline_frame{declined::for_now, refusals::crowded});
    guest.via->close_stream(guest.stream);
  } else {
    queued_guest::enter_line(*this, std::move(guest), nullptr);
  }
}

void meeting_room::on_offer(guest_request guest, const version_offer& offer) {
  const std::variant<choice_ref, rejection> chosen =
      choose_versions(offer, guest.version, [&](const manifest& each) {
        const auto host = static_cast<std::size_t>(std::ranges::find(each.roles, guest.meet.role) -
                                                   each.roles.begin());
        const std::size_t rest =
            each.roles.size() - std::min(each.roles.size(), 1 + guest.meet.roles.size());
        return guest.version.objection(core_, *guest.via, each, {&host, 1}, guest.meet.roles, rest);
      });
  if (const choice_ref* const made = std::get_if<choice_ref>(&chosen)) {
    queued_guest::enter_line(*this, std::move(guest), *made);
  } else {
    refuse(guest, std::get<rejection>(chosen));
  }
}

role_set meeting_room::guest_roles(const casting& host) const {
  role_set roles;
  for (std::size_t role = 0; role < host.protocol->roles.size(); ++role) {
    if (!has(host.roles, role) &&
        dial_address(core_.settings(), host.protocol->roles[role]).empty()) {
      roles.push_back(role);
    }
  }
  return roles;
}

std::optional<rejection> meeting_room::objection(const guest_request& guest,
                                                 const casting& host) const {
  const manifest& protocol = *host.protocol;
  const role_set& roles = guest.meet.roles;
  if (!well_formed({roles}, protocol.roles.size())) {
    return rejection{refused_for::misdirected, refusals::invalid_parties};
  }
  if (std::ranges::find_first_of(roles, host.roles) != roles.end()) {
    return rejection{refused_for::misdirected, "it plays that role itself"};
  }
  const std::size_t rest = protocol.roles.size() - roles.size() - host.roles.size();
  if (std::optional<rejection> why =
          guest.version.objection(core_, *guest.via, protocol, host.roles, roles, rest)) {
    return why;
  }
  for (const std::size_t other : guest_roles(host)) {
    const auto own =
        std::ranges::find_if(roles, [&](std::size_t role) { return protocol.talk(role, other); });
    if (!has(roles, other) && own != roles.end()) {
      return rejection{refused_for::misdirected,
                       protocol.roles[std::min(*own, other)] + " and " +
                           protocol.roles[std::max(*own, other)] +
                           " talk to each other, but neither has an address; give one an address "
                           "and have it accept or serve, or send their messages through " +
                           guest.meet.role};
    }
  }
  return std::nullopt;
}

void meeting_room::on_seated(guest_request guest, std::shared_ptr<seat> claimed) {
  const casting& host = claimed->cast();
  if (!core_.running() || core_.group().draining()) {
    refuse(guest, {refused_for::draining, refusals::draining});
    return;
  }
  if (const std::optional<rejection> why = objection(guest, host)) {
    refuse(guest, *why);
    return;
  }
  if (std::string why =
          guest.overdue ? ""
                        : claimed->owner()->objection(*guest.via->peer().who, guest.meet.metadata);
      !why.empty()) {
    refuse(guest, {refused_for::admit, std::move(why)});
    return;
  }

  // The partners are the oldest suitable guests for each role. Some may have come when another
  // acceptor had the seats.
  std::vector<waiting_guest*> partners;
  role_set present = guest.meet.roles;
  const guest_list nobody;
  const auto found = meetings_.find({guest.meet.protocol, guest.meet.role, guest.meet.key});
  for (const std::shared_ptr<waiting_guest>& each :
       found != meetings_.end() ? found->second : nobody) {
    const role_set& roles = each->guest.meet.roles;
    if (std::ranges::find_first_of(roles, present) == roles.end() &&
        !objection(each->guest, host) && !talk(*host.protocol, roles, present)) {
      partners.push_back(each.get());
      present.insert(present.end(), roles.begin(), roles.end());
    }
  }
  role_set missing = guest_roles(host);
  std::erase_if(missing, [&](std::size_t role) { return has(present, role); });
  if (!missing.empty() && !(guest.overdue && host.protocol->may_all_crash(missing))) {
    for (waiting_guest* const each : partners) {
      each->tell(*host.protocol, missing);
    }
    wait(std::move(guest), *host.protocol, missing);
    return;
  }

  std::vector<joining::guest_stream> all{
      {guest.meet.roles, guest.via, guest.stream, !guest.version.is(*host.protocol)}};
  for (waiting_guest* const each : partners) {
    const guest_request& other = each->guest;
    all.push_back({other.meet.roles, other.via, other.stream, !other.version.is(*host.protocol)});
    each->leave();
  }
  for (const std::size_t role : missing) {
    all.push_back({{role}, nullptr, 0, false});
  }
  joining::host(core_, std::move(claimed), std::move(all), std::move(guest.meet.key));
}

// The limit applies only here, so that the last guest of a key always gets in and makes room.
void meeting_room::wait(guest_request guest, const manifest& protocol, const role_set& missing) {
  const std::size_t limit = core_.settings().limits.waiting_joins;
  if (core_.group().guests()++ >= limit) {
    --core_.group().guests();
    const std::string what_it_did =
        "has reached its limit of " + std::to_string(limit) + " waiting_joins";
    rejection{refused_for::limit, "it " + what_it_did}.record(core_, *guest.via);
    send_kill(*guest.via, guest.stream,
              killed_by(protocol.name, guest.meet.role, errc::limit_exceeded, what_it_did));
    return;
  }
  guest.meet.metadata.clear();
  guest_list& own = meetings_[{guest.meet.protocol, guest.meet.role, guest.meet.key}];
  const auto place =
      own.insert(own.end(), std::make_shared<waiting_guest>(*this, std::move(guest), protocol));
  (*place)->place = place;
  (*place)->tell(protocol, missing);
}

void meeting_room::refuse(const guest_request& guest, const rejection& why) {
  why.record(core_, *guest.via);
  guest.via->send(frame_type::decline, guest.stream, why.as_decline());
  guest.via->close_stream(guest.stream);
}

void meeting_room::clear() {
  while (!meetings_.empty()) {
    waiting_guest& first = *meetings_.begin()->second.front();
    refuse(first.guest, {refused_for::draining, refusals::draining});
    first.leave();
  }
}

} // namespace colloquy::detail
