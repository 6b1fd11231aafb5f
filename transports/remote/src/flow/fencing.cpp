// The channels of roles that may crash. crashes/arbiter.hpp says how the parties use this.
//
// A message from a marked role has a *stamp*: how many messages marked roles had sent on each other
// channel before it, as far as its party knows. Reliable roles need not pass that on, because their
// parties can be asked.

#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/crash_table.hpp>

#include <algorithm>
#include <iterator>
#include <utility>

namespace colloquy::detail {

bool traffic::is_only_channel(std::size_t from, std::size_t to) const noexcept {
  return std::ranges::none_of(protocol_.kind.protocol.lanes, [&](const lane& each) {
    return each.role == from && each.way == direction::send && each.peer != to;
  });
}

const traffic::outlet& traffic::outlet_of(const message_count& own) const noexcept {
  return *std::ranges::find_if(outlets_, [&](const outlet& each) {
    return each.ring->from == own.from && each.ring->to == own.to;
  });
}

void traffic::add_fences() {
  const auto has_marked_end = [&](const bridge::channel& ring) {
    return protocol_.kind.protocol.may_crash(ring.from) ||
           protocol_.kind.protocol.may_crash(ring.to);
  };
  for (outlet& out : outlets_) {
    out.fence = has_marked_end(*out.ring) ? std::make_unique<outlet_fence>() : nullptr;
  }
  for (inlet& in : inlets_) {
    in.fence = has_marked_end(*in.ring) ? std::make_unique<inlet_fence>() : nullptr;
  }
}

bool traffic::is_shut(const outlet& out) const noexcept {
  const std::uint64_t sent = out.fence->taken - (out.encoded.empty() ? 0 : 1);
  return crashes().cause_of(out.ring->to) != nullptr ||
         sent >= std::min(out.fence->sendable, out.fence->wanted);
}

bool traffic::is_shut(const inlet& in) const noexcept {
  return in.fence->shut || crashes().cause_of(in.ring->to) != nullptr;
}

void traffic::send_stamp(outlet& out) {
  const bridge::channel& ring = *out.ring;
  ++out.fence->taken;
  if (!protocol_.kind.protocol.may_crash(ring.from)) {
    return;
  }
  message_counts before = known_sent(false);
  if (const std::shared_ptr<const message_counts> own = crashes().take_stamp(ring.from, ring.to)) {
    // Nothing that is sent here can depend on what a role sends to its only receiver.
    std::ranges::copy_if(*own, std::back_inserter(before), [&](const message_count& each) {
      return !is_only_channel(each.from, each.to);
    });
  }
  std::erase_if(before, [&](const message_count& each) {
    return (each.from == ring.from && each.to == ring.to) || !out.fence->told.raise(each);
  });
  if (!before.empty()) {
    out.to->via->send(frame_type::stamp, out.to->id,
                      stamp_frame{ring.from, ring.to, std::move(before)});
  }
}

void traffic::on_stamp(const stream& from, const stamp_frame& stamp) {
  const auto in = std::ranges::find_if(inlets_, [&](const inlet& each) {
    return each.from == &from && each.ring->from == stamp.from && each.ring->to == stamp.to;
  });
  if (in == inlets_.end() || !protocol_.kind.protocol.may_crash(stamp.from)) {
    throw malformed{"it stamps no channel from a role that may crash"};
  }
  check_counts(protocol_.kind.protocol, stamp.before);
  in->fence->stamp = stamp.before;
}

// A message that comes after the fence is delivered only if the arbiter already knows what came
// before it, so its stamp is not needed.
void traffic::count_arrival(inlet& in) {
  inlet_fence& fence = *in.fence;
  const message_counts stamp = std::exchange(fence.stamp, {});
  if (fence.shut) {
    return;
  }
  ++fence.arrived;
  if (fence.allowed == any_number) {
    stamped_.raise(stamp);
  } else {
    notify_soon();
  }
}

message_counts traffic::known_sent(bool with_own) const {
  count_table known = stamped_;
  for (const inlet& in : inlets_) {
    if (protocol_.kind.protocol.may_crash(in.ring->from)) {
      known.raise({in.ring->from, in.ring->to, std::min(in.fence->arrived, in.fence->allowed)});
    }
  }
  for (message_count own : with_own ? crashes().sent() : message_counts{}) {
    own.messages = std::min(own.messages, outlet_of(own).fence->sendable);
    known.raise(own);
  }
  return known.list();
}

void traffic::fence(std::span<const std::size_t> roles) {
  for (inlet& in : inlets_) {
    if (has(roles, in.ring->from) && in.fence->allowed == any_number) {
      in.fence->allowed = in.fence->arrived;
    }
  }
}

void traffic::cut_off(std::span<const std::size_t> roles, const count_table& cut) {
  for (inlet& in : inlets_) {
    if (has(roles, in.ring->from)) {
      in.fence->allowed = std::min(cut.of(in.ring->from, in.ring->to), any_number - 1);
      in.fence->judged = true;
    }
  }
  for (const message_count& own : crashes().sent()) {
    if (has(roles, own.from)) {
      outlet_fence& fence = *outlet_of(own).fence;
      fence.wanted = std::min(cut.of(own.from, own.to), any_number - 1);
      fence.sendable = std::min(fence.sendable, own.messages); // A faulty peer may claim more.
    }
  }
}

bool traffic::has_drained_rings() const {
  return std::ranges::all_of(crashes().sent(), [&](const message_count& own) {
    const outlet& out = outlet_of(own);
    return out.fence->taken >= own.messages || is_shut(out);
  });
}

void traffic::settle_crashes() {
  for (inlet& in : inlets_) {
    if (in.fence && in.fence->judged && !in.fence->revealed) {
      settle(in);
    }
    if (in.fence && is_shut(in)) {
      in.arriving.reset();
    }
  }
  for (const outlet& out : outlets_) {
    if (out.fence && out.fence->wanted != any_number && out.fence->wanted > out.fence->sendable) {
      kill(fault_of(errc::role_failed, out.ring->from,
                    "crashed, and a message to " + protocol_.roles[out.ring->to] +
                        " that the other roles may rely on cannot be sent"));
    }
  }
}

void traffic::settle(inlet& in) {
  inlet_fence& fence = *in.fence;
  const std::size_t receiver = in.ring->to;
  const bool more_may_come = !fence.shut && !in.from->ended && (in.from->via || !in.from->answered);
  // No other survivor can have had a later message, so the sender may as well have crashed sooner.
  if (!more_may_come && in.from->foreign == nullptr && is_only_channel(in.ring->from, receiver)) {
    fence.allowed = std::min(fence.allowed, fence.arrived);
  }
  if (fence.delivered >= fence.allowed || crashes().cause_of(receiver) != nullptr) {
    fence.shut = fence.revealed = true;
    crashes().reveal(in.ring->from, receiver);
  } else if (!more_may_come && fence.arrived < fence.allowed) {
    // The run is one that the protocol allows only if the receiver takes no further step.
    opened_.port_of(receiver).kill(
        fault_of(errc::disconnected, in.ring->from,
                 "crashed, and " + protocol_.roles[receiver] +
                     " has lost a message from it that the other roles may rely on"));
  }
}

bool traffic::is_done_with(const stream& peer) const noexcept {
  return std::ranges::all_of(inlets_, [&](const inlet& in) {
    return in.from != &peer ||
           (in.fence && in.fence->judged && in.fence->arrived >= in.fence->allowed);
  });
}

void traffic::refuse(inlet& in, const session_error& why) {
  if (!protocol_.kind.protocol.may_crash(in.ring->from)) {
    kill(why);
    return;
  }
  in.fence->shut = true;
  in.fence->arrived = in.fence->delivered;
  crashes().report({suspicion::kind::faulty, in.ring->from, in.ring->to, why});
  notify_soon();
}

// If the role has other receivers, one of them may have had a later message.
void traffic::refuse(outlet& out, const session_error& why) {
  const std::size_t sender = out.ring->from;
  if (!protocol_.kind.protocol.may_crash(sender) || !is_only_channel(sender, out.ring->to)) {
    kill(why);
    return;
  }
  out.fence->sendable = out.fence->taken - 1;
  crashes().crash(sender, why);
}

} // namespace colloquy::detail
