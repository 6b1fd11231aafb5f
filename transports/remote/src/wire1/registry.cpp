#include "registry.hpp"
#include "joining.hpp"

#include <accepting/version_choice.hpp>
#include <connection/tunnel.hpp>
#include <node/node_core.hpp>
#include <party/peer_version.hpp>
#include <party/refusals.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail::wire1 {
namespace {

/// Why `host` cannot answer `invite`.
std::optional<rejection> objection_to(node_core& core, const multiplexer& from,
                                      const invite_frame& invite, acceptor& host) {
  const casting& cast = host.cast();
  if (invite.sender >= invite.parties.size() ||
      !well_formed(invite.parties, cast.protocol->roles.size())) {
    return rejection{refused_for::misdirected, refusals::invalid_parties};
  }
  std::vector<role_set> all = invite.parties;
  all.emplace_back(cast.roles.begin(), cast.roles.end());
  if (!well_formed(all, cast.protocol->roles.size())) {
    return rejection{refused_for::misdirected, refusals::played_twice(invite.role)};
  }
  // With the same fingerprint, its fields may still be in another order.
  if (std::optional<rejection> why =
          peer_version{from, invite.fingerprint, invite.schema}.objection(
              core, from, *cast.protocol, cast.roles, invite.parties[invite.sender], 0)) {
    return why;
  }
  std::string why = host.objection(
      *from.peer().who, invite.session_terms ? invite.session_terms->metadata : no_metadata());
  return why.empty() ? std::nullopt : std::optional{rejection{refused_for::admit, std::move(why)}};
}

/// Whether an earlier party will link to the one that `cast` makes of a valid `invite`.
bool expects_links(const invite_frame& invite, const casting& cast) {
  return std::ranges::any_of(invite.parties, [&](const role_set& earlier) {
    return earlier != invite.parties[invite.sender] && talk(*cast.protocol, earlier, cast.roles);
  });
}

} // namespace

/// An `invite` that goes through the accept queue.
class registry::queued_invite final : public invitation {
public:
  queued_invite(registry& owner, multiplexer& by, std::uint32_t stream, invite_frame invite)
      : invitation{owner.core_, by, stream}, owner_{owner}, invite_{std::move(invite)},
        expiry_{core.home()} {}

private:
  void on_queue_answer(multiplexer& from, queue_answer answer) override {
    switch (answer.is) {
    case queue_answer::kind::seated:
      owner_.join(from, stream_, invite_, std::move(answer.claimed));
      break;
    case queue_answer::kind::waits: wait(from, answer.other); break;
    case queue_answer::kind::differs: on_offer(from, answer.versions); break;
    default: owner_.refuse(from, stream_, {refused_for::draining, refusals::draining});
    }
  }

  // Version 1 cannot translate, so all that may differ are the names of fields.
  void on_offer(multiplexer& from, const version_offer& offer) {
    const peer_version asked{from, invite_.fingerprint, invite_.schema};
    const std::variant<choice_ref, rejection> chosen =
        choose_versions(offer, asked, [&](const manifest& each) -> std::optional<rejection> {
          if (each.fingerprint != invite_.fingerprint || invite_.sender >= invite_.parties.size()) {
            return rejection{refused_for::version, refusals::other_version(each),
                             refusals::description_of(each)};
          }
          const auto own = static_cast<std::size_t>(std::ranges::find(each.roles, invite_.role) -
                                                    each.roles.begin());
          return asked.objection(core, from, each, {&own, 1}, invite_.parties[invite_.sender], 0);
        });
    if (const choice_ref* const made = std::get_if<choice_ref>(&chosen)) {
      std::make_shared<queued_invite>(owner_, from, stream_, invite_)
          ->enter({invite_.protocol, invite_.role, asked.number()}, {}, nullptr, *made);
    } else {
      owner_.refuse(from, stream_, std::get<rejection>(chosen));
    }
  }

  void wait(multiplexer& from, const manifest* accepted) {
    ++owner_.half_joined;
    if (accepted != nullptr) {
      from.send(
          frame_type::waiting, stream_,
          waiting_frame{refusals::accepts_another(invite_.role, invite_.protocol, *accepted)});
    }
    expiry_.set(core.settings().setup_timeout, [this] {
      from_->send(frame_type::refuse, stream_,
                  refuse_frame{"nothing there accepted the session", true, ""});
      leave();
    });
  }

  void on_left() override {
    --owner_.half_joined;
    expiry_.cancel();
  }

  registry& owner_;
  invite_frame invite_;
  callback_timer expiry_;
};

void registry::on_new_stream(node_core& at, connection& from, frame_type type, std::uint32_t stream,
                             bytes body) {
  node_core& home = at.group().home();
  if (type == frame_type::link) {
    bring_stream(at, from, stream, home,
                 [&home, stream, link = parse_frame<link_frame>(at.scratch(), body)](
                     multiplexer& via) { home.version_1().on_link(via, stream, link); });
    return;
  }
  auto invite = parse_frame<invite_frame>(at.scratch(), body);
  check_names(invite.protocol, invite.role);
  bring_stream(at, from, stream, home,
               [&home, stream, invite = std::move(invite)](multiplexer& via) {
                 home.version_1().on_invite(via, stream, invite);
               });
}

void registry::on_invite(multiplexer& from, std::uint32_t stream, invite_frame invite) {
  if (std::string why = refusals::wrong_address(core_.settings(), from, invite.role);
      !why.empty()) {
    refuse(from, stream, {refused_for::misdirected, std::move(why)});
  } else if (why = invite.session_terms ? objection_to_terms(*invite.session_terms) : "";
             !why.empty()) {
    refuse(from, stream, {refused_for::limit, std::move(why)});
  } else if (half_joined >= core_.settings().limits.half_joined_sessions) {
    core_.counts().count(refused_for::limit);
    put_off(from, stream, refusals::crowded);
  } else {
    const line_key wanted{invite.protocol, invite.role, invite.schema.value_or(invite.fingerprint)};
    std::make_shared<queued_invite>(*this, from, stream, std::move(invite))
        ->enter(wanted, {}, nullptr, nullptr);
  }
}

void registry::join(multiplexer& from, std::uint32_t stream, const invite_frame& invite,
                    std::shared_ptr<seat> claimed) {
  const casting& cast = claimed->cast();
  std::shared_ptr<void> listening_lease = core_.group().keep_listening();
  if (!core_.running() || !listening_lease) {
    refuse(from, stream, {refused_for::draining, refusals::draining});
  } else if (const std::optional<rejection> objection =
                 objection_to(core_, from, invite, *claimed->owner())) {
    refuse(from, stream, *objection);
  } else if (expects_links(invite, cast) && plays(invite.session, cast.roles)) {
    // An inviter that lost its answer asks again, perhaps before the first party knows of the loss.
    // A link names only the session and the role, so it could not tell the two apart.
    put_off(from, stream, "it still holds an earlier invitation to this session");
  } else {
    joining::accept(core_, std::move(claimed), from, stream, invite,
                    expects_links(invite, cast) ? std::move(listening_lease) : nullptr);
  }
}

void registry::refuse(multiplexer& from, std::uint32_t stream, const rejection& why) {
  why.record(core_, from);
  from.send(frame_type::refuse, stream,
            refuse_frame{why.reason, why.kind == refused_for::draining, why.description});
  from.close_stream(stream);
}

void registry::put_off(multiplexer& from, std::uint32_t stream, const std::string& reason) {
  from.send(frame_type::refuse, stream, refuse_frame{reason, true, ""});
  from.close_stream(stream);
}

void registry::on_link(multiplexer& from, std::uint32_t stream, const link_frame& link) {
  for (auto [each, last] = by_id_.equal_range(link.session); each != last; ++each) {
    if (each->second->adopt_link(from, stream, link)) {
      return;
    }
  }
  // If the party has died, the true cause is on its way through the parties that invited it.
  put_off(from, stream,
          "it has no such session to link; does another node know that role by another address?");
}

void registry::add(joining& joined) { by_id_.emplace(joined.id(), &joined); }

void registry::remove(const joining& ended) {
  const auto [first, last] = by_id_.equal_range(ended.id());
  by_id_.erase(std::find_if(first, last, [&](const auto& each) { return each.second == &ended; }));
}

bool registry::plays(const session_id& id, std::span<const std::size_t> roles) const {
  const auto [first, last] = by_id_.equal_range(id);
  return std::any_of(first, last, [&](const auto& each) {
    return std::ranges::find_first_of(roles, each.second->own_roles()) != roles.end();
  });
}

} // namespace colloquy::detail::wire1
