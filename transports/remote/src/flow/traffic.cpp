#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

/// Decoding one message may take this many times the limit on its size.
constexpr std::size_t memory_per_byte = 24;
constexpr std::size_t large_message = std::size_t{64} * 1024;
constexpr std::size_t least_decoding_memory = std::size_t{1} << 20;

std::vector<bool> local_roles(const casting& cast) {
  std::vector<bool> local(cast.protocol->roles.size(), false);
  for (const std::size_t role : cast.roles) {
    local[role] = true;
  }
  return local;
}

template <class Streams> auto stream_to(Streams& streams, std::size_t role) {
  return std::find_if(streams.begin(), streams.end(), [&](const stream& each) {
    return std::find(each.roles.begin(), each.roles.end(), role) != each.roles.end();
  });
}

} // namespace

session& traffic::open(const casting& cast, const std::list<stream>& streams, bool spread) {
  const std::vector<bool> local = local_roles(cast);
  for (const lane& each : cast.protocol->kind.protocol.lanes) {
    if (local[each.role] && !local[each.peer] && stream_to(streams, each.peer) == streams.end()) {
      throw malformed{"the session started before " + cast.protocol->roles[each.peer] +
                      " was linked"};
    }
  }
  session& opened = cast.open(cast.limits, local);
  if (spread) {
    opened.expect_spread();
  }
  return opened;
}

traffic::traffic(node_core& core, const casting& cast, std::list<stream>& streams,
                 std::function<void()> on_change, bool spread)
    : core_{core}, protocol_{*cast.protocol}, keep_slots_{cast.limits.capacity != 0},
      opened_{open(cast, streams, spread)},
      bridge_{opened_, local_roles(cast), std::move(on_change)} {
  for (bridge::channel& ring : bridge_.outgoing()) {
    outlets_.push_back({&ring, &*stream_to(streams, ring.to)});
  }
  for (bridge::channel& ring : bridge_.incoming()) {
    inlets_.push_back({&ring, &*stream_to(streams, ring.from)});
  }
}

traffic::~traffic() {
  for (const inlet& in : inlets_) {
    core_.buffers().used -= in.unconsumed.total() + in.decoded.total();
  }
}

void traffic::charge(window& counted, std::size_t size) {
  const std::size_t limit = core_.settings().limits.node_buffer;
  if (core_.buffers().used + size > limit) {
    counted.add(0); // The message may be in the ring, and be consumed.
    throw excessive{"the node_buffer of " + std::to_string(limit) + " bytes is full"};
  }
  counted.add(size);
  core_.buffers().used += size;
}

void traffic::on_data(const stream& from, bytes body) {
  const std::size_t size = frame_header_size + body.size();
  const std::size_t sender = read_number<std::uint16_t>(body);
  const std::size_t receiver = read_number<std::uint16_t>(body);
  const std::size_t label = read_number<std::uint16_t>(body);
  const auto in = std::find_if(inlets_.begin(), inlets_.end(), [&](const inlet& each) {
    return each.from == &from && each.ring->from == sender && each.ring->to == receiver;
  });
  if (in == inlets_.end() || !in->ring->carries(label)) {
    throw malformed{to_string(say("the protocol never sends label ", label, " from role ", sender,
                                  " to role ", receiver, " of this node"))};
  }
  const tcp::limits_config& limits = core_.settings().limits;
  if (in->unconsumed.total() + in->owed_bytes >= limits.channel_buffer) {
    throw excessive{"it has no credit beyond the channel_buffer of " +
                    std::to_string(limits.channel_buffer) + " bytes"};
  }
  charge(in->unconsumed, size);

  if (in->backlog.empty() && bridge::has_room(*in->ring)) {
    deliver(*in, label, body);
  } else {
    if (in->backlog.capacity() == 0) {
      std::swap(in->backlog, core_.buffers().spare_backlog);
    }
    append_number<std::uint32_t>(in->backlog, body.size());
    append_number<std::uint16_t>(in->backlog, label);
    in->backlog.append(body);
  }
}

void traffic::deliver(inlet& in, std::size_t label, bytes payload) {
  const tcp::limits_config& limits = core_.settings().limits;
  const auto refuse = [&](errc code, const std::string& why, const std::string& detail) {
    blame(code, in.ring->from,
          to_string(say("sent a ", label_name(protocol_.kind.protocol.labels, label),
                        " that was refused", why)),
          detail);
  };
  try {
    core_.scratch().load(payload, limits.nesting,
                         std::max(memory_per_byte * limits.message_size, least_decoding_memory));
    bridge_.deliver(*in.ring, label,
                    [&](void* into) { protocol_.labels[label].read(core_.scratch(), into); });
    charge(in.decoded, core_.scratch().element_bytes());
  } catch (const excessive& wrong) {
    refuse(errc::limit_exceeded, std::string{": "} + wrong.what(), "");
  } catch (const malformed& wrong) {
    refuse(errc::protocol_violation, std::string{": "} + wrong.what(), "");
  } catch (...) {
    refuse(errc::protocol_violation, " by its codec", text_of(std::current_exception()));
  }
}

void traffic::on_credit(const stream& from, const credit_frame& credit) {
  const auto out = std::find_if(outlets_.begin(), outlets_.end(), [&](const outlet& each) {
    return each.to == &from && each.ring->from == credit.from && each.ring->to == credit.to;
  });
  if (out == outlets_.end() || credit.messages > out->unacknowledged.messages()) {
    throw malformed{"it gives credit for messages that were not sent"};
  }
  out->unacknowledged.remove(credit.messages);
  for (std::size_t left = keep_slots_ ? credit.messages : 0; left > 0; --left) {
    bridge_.release(*out->ring);
  }
}

bool traffic::exchange() {
  bridge_.watch();
  // Asked first: once they have ended, the rings hold all that they will ever send.
  bool ended = bridge_.locals_ended();
  for (inlet& in : inlets_) {
    receive_into(in);
    if (ended && in.unconsumed.messages() > 0) {
      blame(errc::protocol_violation, in.ring->from,
            "sent " + protocol_.roles[in.ring->to] + " more than the protocol allows");
    }
  }
  for (outlet& out : outlets_) {
    ended = send_from(out) && ended;
  }
  return ended;
}

void traffic::receive_into(inlet& in) {
  const std::size_t consumed = bridge::consumed(*in.ring);
  const std::size_t freed = in.unconsumed.remove(consumed);
  core_.buffers().used -= freed + in.decoded.remove(consumed);
  in.owed += consumed;
  in.owed_bytes += freed;
  if (in.owed > 0 && !in.from->ended &&
      (in.from->eager || in.owed_bytes >= core_.settings().limits.channel_buffer / 4)) {
    in.from->via->send(frame_type::credit, in.from->id,
                       credit_frame{in.ring->from, in.ring->to, in.owed});
    in.owed = in.owed_bytes = 0;
  }

  while (!in.backlog.empty() && bridge::has_room(*in.ring) && cause() == nullptr) {
    bytes rest = in.backlog.data();
    const std::size_t size = read_number<std::uint32_t>(rest);
    const std::size_t label = read_number<std::uint16_t>(rest);
    deliver(in, label, rest.first(size));
    in.backlog.consume(in.backlog.size() - rest.size() + size);
  }
  if (in.backlog.empty() && in.backlog.capacity() != 0) {
    if (in.backlog.capacity() > core_.buffers().spare_backlog.capacity()) {
      std::swap(in.backlog, core_.buffers().spare_backlog);
    }
    in.backlog.trim();
  }
  if (in.from->ended && !in.finished && in.backlog.empty() && bridge::has_room(*in.ring)) {
    in.finished = true;
    bridge_.finish(*in.ring);
  }
}

// A ring full of large messages would hold much memory, all of it cold by the time that it is sent.
// So while they are large, most slots are not given back.
void traffic::release_slots(outlet& out, std::size_t last_size) {
  const std::size_t usable =
      last_size > large_message ? protocol_.kind.protocol.bound : out.ring->capacity;
  while (out.ring->held() > out.ring->capacity - usable) {
    bridge_.release(*out.ring);
  }
}

bool traffic::send_from(outlet& out) {
  connection& wire = *out.to->via;
  for (std::size_t label = bridge::peek(*out.ring); label != none;
       label = bridge::peek(*out.ring)) {
    if (out.unacknowledged.total() >= wire.peer_accepts().channel_buffer || cause() != nullptr) {
      return false;
    }
    if (!wire.has_room()) {
      if (!std::exchange(out.to->awaits_room, true)) {
        wire.await_room(out.to->id);
      }
      return false;
    }
    const auto cannot_send = [&] {
      return to_string(say("could not send ", label_name(protocol_.kind.protocol.labels, label),
                           " to ", protocol_.roles[out.ring->to]));
    };
    try {
      std::size_t size = 0;
      const auto encode = [&](const void* payload) {
        encoder::loan loan;
        const auto write = [&](byte_buffer& frame) {
          append_number<std::uint16_t>(frame, out.ring->from);
          append_number<std::uint16_t>(frame, out.ring->to);
          append_number<std::uint16_t>(frame, label);
          encoder body{frame, wire.peer_accepts().message_size, wire.peer_accepts().nesting};
          body.borrow = &loan;
          protocol_.labels[label].write(body, payload);
        };
        size = wire.send_with(frame_type::data, out.to->id, write, loan);
      };
      if (!bridge_.take(*out.ring, label, encode)) {
        return false;
      }
      out.unacknowledged.add(size);
      if (!keep_slots_) {
        release_slots(out, size);
      }
    } catch (const excessive& wrong) {
      blame(errc::limit_exceeded, out.ring->from, cannot_send() + ": " + wrong.what());
      return false;
    } catch (const unsendable& wrong) {
      blame(errc::role_failed, out.ring->from, cannot_send() + ": " + wrong.what());
      return false;
    } catch (...) {
      blame(errc::role_failed, out.ring->from, cannot_send() + ": its codec threw",
            text_of(std::current_exception()));
      return false;
    }
  }
  return true;
}

void traffic::blame(errc code, std::size_t role, const std::string& what,
                    const std::string& detail) {
  kill(killed_by(protocol_.name, protocol_.roles[role], code, what, detail));
}

} // namespace colloquy::detail
