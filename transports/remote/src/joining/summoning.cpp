// The joining of a session whose guests have met. The node that they have come to is its first
// party, and they are its first children, on streams that they have opened themselves.
//
// A guest cannot be withdrawn and invited again, so they are summoned one after the other. That
// keeps the order in which their own children claim seats. If one leaves before it is seated, the
// party dissolves, and the others come again. absences.cpp has the exceptions.

#include "joining.hpp"

#include <accepting/acceptor.hpp>
#include <node/node_core.hpp>
#include <party/peer_version.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

void joining::host(node_core& core, std::shared_ptr<seat> claimed, std::vector<guest_stream> guests,
                   std::string key) {
  std::ranges::sort(guests, {}, &guest_stream::roles);
  std::vector<role_set> guest_roles;
  guest_roles.reserve(guests.size());
  for (const guest_stream& each : guests) {
    guest_roles.push_back(each.roles);
  }
  role_group& locals = core.role_groups().of(claimed->cast());
  plan_cache& known = locals.plan_cache_for({}, guest_roles);
  if (!known.last_plan) {
    known.last_plan = plan::guess(core, locals, {}, guest_roles);
  }
  const auto made =
      make_recycled<joining>(core, std::move(claimed), locals, known.last_plan,
                             core.random<sizeof(session_id)>(), !known.last_plan->proven);
  made->set_own_terms();
  terms session_terms = made->terms_to_send().value_or(terms{});
  session_terms.key = std::move(key);
  made->terms_ = make_recycled<terms>(std::move(session_terms));
  auto next = made->peer_streams_.begin();
  for (const guest_stream& each : guests) {
    if (each.via) {
      next->adopt(*each.via, each.id);
      next->answered = false;
      next->differs = each.differs;
    } else {
      made->begin_without(
          *next, made->fault_of(errc::timeout, each.roles.front(),
                                "did not join within " + readable(core.settings().setup_timeout)));
    }
    ++next;
  }
  if (!made->enlist()) {
    return;
  }
  if (locals.protocol.may_all_crash(locals.roles)) {
    made->blame(errc::handshake_failed, locals.named.front(),
                "may crash, so no guests can meet at its node; let them meet at a reliable role");
  } else {
    made->review();
  }
}

void joining::summon(peer_stream& guest) {
  guest.progress = peer_stream::stage::calling;
  const std::optional<std::uint64_t> schema =
      guest.differs ? introduce_own(*guest.via, protocol(), guest.id) : std::nullopt;
  guest.via->send(frame_type::summon, guest.id,
                  summon_frame{id_, plan_->parties, guest.peer, careful_, eager_, *terms_, schema,
                               plan_->tree()});
}

void joining::accept_summons(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
                             std::shared_ptr<plan> agreed, const summons& told,
                             std::function<void()> come_again) {
  const auto made = make_recycled<joining>(core, std::move(wanted), locals, std::move(agreed),
                                           told.frame.session, told.frame.careful);
  made->terms_ = make_recycled<terms>(told.frame.session_terms);
  made->tried_.give_up_at = told.give_up_at;
  made->come_again_ = std::move(come_again);
  if (told.schema) {
    made->note_schema(0, told.schema);
  }
  peer_stream& parent = made->peer_streams_.front();
  parent.adopt(told.from, told.stream);
  parent.eager = told.frame.eager;
  if (made->enlist()) {
    made->review();
  }
}

} // namespace colloquy::detail
