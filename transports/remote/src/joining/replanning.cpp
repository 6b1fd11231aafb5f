// What a party does when the plan proves wrong, because a node plays other roles together than the
// plan says, or speaks only wire version 1.
//
// The news travels up the tree as a `decline`, and each party on its way dissolves. The first party
// notes it in its `plan_cache`, and starts the session again.

#include "joining.hpp"

#include <node/node_core.hpp>
#include <party/refusals.hpp>

#include <chrono>
#include <utility>

namespace colloquy::detail {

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
    restart_alarm(); // This party must outwait the arbiter, whose time starts again.
  }
  if (plan_->guests == 0) { // Guests come again by themselves.
    initiate(core_, std::move(wanted), tried_);
  }
}

plan_cache& joining::own_plan_cache() const {
  const std::span<const role_set> guests = plan_->fixed().subspan(1);
  return locals_.plan_cache_for(plan_->addresses, {guests.begin(), guests.end()});
}

} // namespace colloquy::detail
