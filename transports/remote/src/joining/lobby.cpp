#include "lobby.hpp"
#include "joining.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

/// An invitation for which no task waits yet.
class lobby::invitation final : public stream_user {
public:
  invitation(lobby& owner, connection& by, std::uint32_t number, invite_frame&& frame)
      : from{by.shared_from_this()}, stream{number}, invite{std::move(frame)},
        expiry{owner.core_.home()}, owner_{owner} {}

  /// Destroys this.
  void leave() {
    from->close_stream(stream);
    owner_.invitations_.erase(place);
  }

  /// The inviter gave up.
  void on_frame(frame_type /*type*/, bytes /*body*/) override { leave(); }
  void on_lost(const loss& /*why*/) override { leave(); }

  std::shared_ptr<connection> from;
  std::uint32_t stream;
  invite_frame invite;
  callback_timer expiry;
  std::list<std::shared_ptr<invitation>>::iterator place;

private:
  lobby& owner_;
};

lobby::lobby(node_core& core) : core_{core} {}
lobby::~lobby() = default;

lobby::fit lobby::match(const invite_frame& invite, const request& wanted) const {
  const manifest& protocol = *wanted.cast.protocol;
  const bool plays =
      std::any_of(wanted.cast.roles.begin(), wanted.cast.roles.end(),
                  [&](std::size_t role) { return protocol.roles[role] == invite.role; });
  if (!plays || protocol.name != invite.protocol) {
    return fit::other;
  }
  if (protocol.fingerprint == invite.fingerprint) {
    return fit::fits;
  }
  return ever_awaited_.contains(invite.fingerprint) ? fit::other : fit::differs;
}

void lobby::on_invite(connection& from, std::uint32_t stream, invite_frame invite) {
  constexpr std::size_t max_name_size = 1024;
  if (invite.protocol.size() > max_name_size || invite.role.size() > max_name_size) {
    throw excessive{"a name is longer than " + std::to_string(max_name_size) + " bytes"};
  }
  if (listen_address(core_.settings(), invite.role) != from.listener()) {
    refuse(from, stream,
           {"the role " + printable(invite.role) + " is not played at that address", false, ""});
    return;
  }
  if (closed_) {
    refuse(from, stream, {"it takes no more sessions", true, ""});
    return;
  }
  if (invitations_.size() + core_.parties().half_joined >=
      core_.settings().limits.half_joined_sessions) {
    refuse(from, stream, {"it has reached its limit of half-joined sessions", true, ""});
    return;
  }
  for (const fit sought : {fit::fits, fit::differs}) {
    const auto found = std::find_if(requests_.begin(), requests_.end(), [&](const auto& each) {
      return match(invite, *each) == sought;
    });
    if (found == requests_.end()) {
      continue;
    }
    if (sought == fit::differs) {
      refuse_difference(from, stream, **found);
    } else if (join(from, stream, invite, *found)) {
      remove(**found);
    }
    return;
  }

  if (!requests_.empty() && requests_.front()->cast.protocol->name != invite.protocol) {
    from.send(frame_type::waiting, stream,
              waiting_frame{invite.role + ", whose node accepts " +
                            requests_.front()->cast.protocol->name + " but has not accepted " +
                            invite.protocol});
  }

  const auto& waiting = invitations_.emplace_back(
      std::make_shared<invitation>(*this, from, stream, std::move(invite)));
  waiting->place = std::prev(invitations_.end());
  from.bind_stream(stream, *waiting);
  waiting->expiry.set(core_.settings().setup_timeout, [this, &expired = *waiting] {
    refuse(*expired.from, expired.stream, {"nothing there accepted the session", true, ""});
    expired.leave();
  });
}

void lobby::await(const std::shared_ptr<request>& wanted) {
  ever_awaited_.insert(wanted->cast.protocol->fingerprint);
  for (auto next = invitations_.begin(); next != invitations_.end();) {
    const std::shared_ptr<invitation> waiting = *next++;
    const fit found = match(waiting->invite, *wanted);
    if (found == fit::other) {
      continue;
    }
    waiting->leave();
    if (found == fit::differs) {
      refuse_difference(*waiting->from, waiting->stream, *wanted);
    } else if (join(*waiting->from, waiting->stream, waiting->invite, wanted)) {
      return;
    }
  }
  wanted->in_lobby = requests_.insert(requests_.end(), wanted);
  if (closed_) {
    close();
  }
}

void lobby::remove(request& wanted) {
  requests_.erase(*std::exchange(wanted.in_lobby, std::nullopt));
}

void lobby::fail(request& wanted, std::exception_ptr why) {
  wanted.fail(std::move(why));
  remove(wanted);
}

bool lobby::join(connection& from, std::uint32_t stream, const invite_frame& invite,
                 const std::shared_ptr<request>& wanted) {
  if (const std::string objection = joining::objection_to(from, invite, wanted->cast);
      !objection.empty()) {
    refuse(from, stream, {objection, false, ""});
    return false;
  }
  // An inviter that lost its answer asks again, perhaps before the first party knows of the loss. A
  // link names only the session and the role, so it could not tell the two apart.
  if (joining::expects_links(invite, wanted->cast) &&
      core_.parties().plays(invite.session, wanted->cast.roles)) {
    refuse(from, stream, {"it still holds an earlier invitation to this session", true, ""});
    return false;
  }
  joining::accept(core_, wanted, from, stream, invite);
  return true;
}

void lobby::refuse(connection& from, std::uint32_t stream, const refuse_frame& refusal) {
  if (!refusal.retry) {
    core_.log("refused an invitation from " + from.name() + ": " + refusal.reason);
  }
  from.send(frame_type::refuse, stream, refusal);
}

void lobby::refuse_difference(connection& from, std::uint32_t stream, const request& wanted) {
  const manifest& protocol = *wanted.cast.protocol;
  refuse(from, stream,
         {"the two nodes have different versions of " + protocol.name, false,
          protocol.description.substr(0, max_control_size / 2)});
}

void lobby::close() {
  closed_ = true;
  while (!invitations_.empty()) {
    refuse(*invitations_.front()->from, invitations_.front()->stream,
           {"it takes no more sessions", true, ""});
    invitations_.front()->leave();
  }
  fail_requests([](const request&) { return true; },
                session_error{errc::stopped, "", "the node takes no more sessions"});
}

} // namespace colloquy::detail
