#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

stream* stream_to(std::span<stream* const> streams, std::size_t role) {
  const auto found = std::ranges::find_if(streams, [&](const stream* each) {
    return std::ranges::find(each->roles, role) != each->roles.end();
  });
  return found != streams.end() ? *found : nullptr;
}

} // namespace

session& traffic::open(const casting& cast, const role_group& locals,
                       std::span<stream* const> streams, bool elsewhere) {
  for (const std::size_t role : locals.peers) {
    if (stream_to(streams, role) == nullptr) {
      throw malformed{"the session started before " + cast.protocol->roles[role] + " was linked"};
    }
  }
  session& opened = cast.open(cast.limits, locals.wiring.local);
  if (elsewhere) {
    opened.expect_spread();
  }
  return opened;
}

traffic::traffic(node_core& core, const casting& cast, role_group& locals,
                 std::span<stream* const> streams, std::function<void()> on_change, bool elsewhere)
    : core_{core}, locals_{locals}, protocol_{*cast.protocol},
      keep_slots_{cast.limits.capacity != 0}, elsewhere_{elsewhere},
      opened_{open(cast, locals, streams, elsewhere)},
      bridge_{opened_, locals.wiring, std::move(on_change)} {
  outlets_.reserve(bridge_.outgoing().size());
  send_order_.reserve(outlets_.capacity());
  for (bridge::channel& ring : bridge_.outgoing()) {
    const std::size_t usable = first_slots(ring);
    bridge::limit_slots(ring, usable);
    outlets_.push_back({&ring, stream_to(streams, ring.to), usable});
    send_order_.push_back(&outlets_.back());
  }
  inlets_.reserve(bridge_.incoming().size());
  for (bridge::channel& ring : bridge_.incoming()) {
    inlets_.push_back({&ring, stream_to(streams, ring.from)});
  }
  if (protocol_.has_marks()) [[unlikely]] {
    add_fences();
  }
}

traffic::~traffic() {
  for (const inlet& in : inlets_) {
    core_.buffers().give_back(in.unconsumed.total() + in.decoded.total());
  }
  for (const outlet& out : outlets_) {
    if (out.encoded.has_loan()) {
      bridge_.dispose(*out.ring, out.encoded.front().label);
    }
  }
}

bool traffic::exchange() {
  bridge_.arm();
  // This is asked first: once the local roles have ended, the rings hold all that they will ever
  // send.
  bool ended = bridge_.locals_ended();
  receive_all(ended);
  // An outlet that has sent goes to the back, so that it cannot use up all the room each time.
  auto next = send_order_.begin();
  for (std::size_t left = send_order_.size(); left > 0; --left) {
    outlet& out = **next;
    const std::size_t before = out.unacknowledged.messages();
    ended = send_from(out) && ended;
    if (out.unacknowledged.messages() != before) {
      std::rotate(next, next + 1, send_order_.end());
    } else {
      ++next;
    }
  }
  return ended;
}

session_error traffic::fault_of(errc code, std::size_t role, const std::string& what,
                                const std::string& detail) const {
  return killed_by(protocol_.name, protocol_.roles[role], code, what, detail);
}

} // namespace colloquy::detail
