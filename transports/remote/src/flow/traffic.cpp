#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

/// Decoding one message may take this many times the limit on its size.
constexpr std::size_t memory_per_byte = 24;
constexpr std::size_t large_message = std::size_t{64} * 1024;
constexpr std::size_t first_slots = 4;
constexpr duration longest_stall = std::chrono::milliseconds{100};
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

// Apart, so that the checks that lead here are small enough to inline.
[[noreturn, gnu::noinline]] void throw_never_sent(std::size_t label, std::size_t sender,
                                                  std::size_t receiver) {
  throw malformed{to_string(say("the protocol never sends label ", label, " from role ", sender,
                                " to role ", receiver, " of this node"))};
}

[[noreturn, gnu::noinline]] void throw_no_credit(std::size_t limit) {
  throw excessive{"it has no credit beyond the channel_buffer of " + std::to_string(limit) +
                  " bytes"};
}

[[noreturn, gnu::noinline]] void throw_full(std::size_t limit) {
  throw excessive{"the node_buffer of " + std::to_string(limit) + " bytes is full"};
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
    const std::size_t usable =
        keep_slots_ ? ring.capacity : std::clamp(first_slots, fewest_slots(ring), ring.capacity);
    bridge::withhold(ring, usable);
    outlets_.push_back({&ring, &*stream_to(streams, ring.to), usable});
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

COLLOQUY_DETAIL_HOT inline void traffic::charge(window& counted, std::size_t size) {
  const std::size_t limit = core_.settings().limits.node_buffer;
  if (core_.buffers().used + size > limit) {
    counted.add(0); // The message may be in the ring, and be consumed.
    throw_full(limit);
  }
  counted.add(size);
  core_.buffers().used += size;
}

COLLOQUY_DETAIL_HOT inline void traffic::deliver(inlet& in, std::size_t label, bytes payload) {
  const tcp::limits_config& limits = core_.settings().limits;
  try {
    core_.scratch().load(payload, limits.nesting,
                         std::max(memory_per_byte * limits.message_size, least_decoding_memory));
    bridge_.deliver(*in.ring, label,
                    [&](void* into) { protocol_.labels[label].read(core_.scratch(), into); });
    charge(in.decoded, core_.scratch().element_bytes());
  } catch (...) {
    blame_for_receiving(in, label);
  }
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
    throw_never_sent(label, sender, receiver);
  }
  const tcp::limits_config& limits = core_.settings().limits;
  if (in->unconsumed.total() + in->owed_bytes >= limits.channel_buffer) {
    throw_no_credit(limits.channel_buffer);
  }
  charge(in->unconsumed, size);

  if (in->backlog.empty() && bridge::has_room(*in->ring)) {
    deliver(*in, label, body);
  } else {
    put_off(*in, label, body);
  }
}

void traffic::put_off(inlet& in, std::size_t label, bytes payload) {
  if (in.backlog.capacity() == 0) {
    std::swap(in.backlog, core_.buffers().spare_backlog);
  }
  append_number<std::uint32_t>(in.backlog, payload.size());
  append_number<std::uint16_t>(in.backlog, label);
  in.backlog.append(payload);
}

void traffic::deliver_backlog(inlet& in) {
  while (!in.backlog.empty() && bridge::has_room(*in.ring) && cause() == nullptr) {
    bytes rest = in.backlog.data();
    const std::size_t size = read_number<std::uint32_t>(rest);
    const std::size_t label = read_number<std::uint16_t>(rest);
    deliver(in, label, rest.first(size));
    in.backlog.consume(in.backlog.size() - rest.size() + size);
  }
  if (in.backlog.empty()) {
    if (in.backlog.capacity() > core_.buffers().spare_backlog.capacity()) {
      std::swap(in.backlog, core_.buffers().spare_backlog);
    }
    in.backlog.trim();
  }
}

void traffic::give_credit(inlet& in) {
  in.from->via->send(frame_type::credit, in.from->id,
                     credit_frame{in.ring->from, in.ring->to, in.owed});
  in.owed = in.owed_bytes = 0;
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

COLLOQUY_DETAIL_HOT inline void traffic::receive_into(inlet& in) {
  const std::size_t consumed = bridge::consumed(*in.ring);
  const std::size_t freed = in.unconsumed.remove(consumed);
  core_.buffers().used -= freed + in.decoded.remove(consumed);
  in.owed += consumed;
  in.owed_bytes += freed;
  if (in.owed > 0 && !in.from->ended &&
      (in.from->eager || in.owed_bytes >= core_.settings().limits.channel_buffer / 4)) {
    give_credit(in);
  }
  if (in.backlog.capacity() != 0) {
    deliver_backlog(in);
  }
  if (in.from->ended && !in.finished && in.backlog.empty() && bridge::has_room(*in.ring)) {
    in.finished = true;
    bridge_.finish(*in.ring);
  }
}

std::size_t traffic::fewest_slots(const bridge::channel& ring) const noexcept {
  return std::clamp<std::size_t>(protocol_.kind.protocol.bound, 1, ring.capacity);
}

COLLOQUY_DETAIL_HOT inline void traffic::set_usable(outlet& out, std::size_t slots) noexcept {
  out.usable = slots;
  while (out.ring->held() > out.ring->capacity - slots) {
    bridge_.release(*out.ring);
  }
}

// A ring full of large messages would hold much memory, all of it cold by the time that it is sent.
// So a sender starts with a few slots, earns one with each small message, and loses them with a
// large one.
COLLOQUY_DETAIL_HOT inline void traffic::release_slots(outlet& out, std::size_t last_size) {
  out.stall.reset();
  set_usable(out, last_size > large_message ? fewest_slots(*out.ring)
                                            : std::min(out.usable + 1, out.ring->capacity));
}

// The slots are only delayed. The receiver may be waiting for what the sender does after these
// sends.
void traffic::on_stalled(outlet& out) {
  if (!out.stall && out.usable < out.ring->capacity) {
    out.stall = std::make_unique<callback_timer>(core_.home());
    out.stall->set(longest_stall, [this, &out] { set_usable(out, out.ring->capacity); });
  }
}

COLLOQUY_DETAIL_HOT inline bool traffic::send_one(outlet& out, std::size_t label) {
  connection& wire = *out.to->via;
  std::size_t size = 0;
  const auto encode = [&](const void* payload) {
    encoder::loan loan;
    const auto write = [&](byte_buffer& frame) {
      std::byte* const header = frame.prepare(data_header_size).data();
      put_number<std::uint16_t>(header, out.ring->from);
      put_number<std::uint16_t>(header + 2, out.ring->to);
      put_number<std::uint16_t>(header + 4, label);
      frame.commit(data_header_size);
      encoder body{frame, wire.peer_accepts().message_size, wire.peer_accepts().nesting};
      body.borrow = &loan;
      protocol_.labels[label].write(body, payload);
    };
    size = wire.send_with(frame_type::data, out.to->id, write, loan);
  };
  try {
    if (!bridge_.take(*out.ring, label, encode)) {
      return false;
    }
    out.unacknowledged.add(size);
  } catch (...) {
    blame_for_sending(out, label);
    return false;
  }
  if (!keep_slots_) {
    release_slots(out, size);
  }
  return true;
}

COLLOQUY_DETAIL_HOT inline bool traffic::send_from(outlet& out) {
  connection& wire = *out.to->via;
  for (std::size_t label = bridge::peek(*out.ring); label != none;
       label = bridge::peek(*out.ring)) {
    if (out.unacknowledged.total() >= wire.peer_accepts().channel_buffer || cause() != nullptr) {
      on_stalled(out);
      return false;
    }
    if (!wire.has_room()) {
      if (!std::exchange(out.to->awaits_room, true)) {
        wire.await_room(out.to->id);
      }
      on_stalled(out);
      return false;
    }
    if (!send_one(out, label)) {
      return false;
    }
  }
  return true;
}

bool traffic::exchange() {
  bridge_.watch();
  // Asked first: once they have ended, the rings hold all that they will ever send.
  bool ended = bridge_.locals_ended();
  for (inlet& in : inlets_) {
    receive_into(in);
    if (ended && in.unconsumed.messages() > 0) {
      blame_for_surplus(in);
    }
  }
  for (outlet& out : outlets_) {
    ended = send_from(out) && ended;
  }
  return ended;
}

void traffic::blame_for_surplus(const inlet& in) {
  blame(errc::protocol_violation, in.ring->from,
        "sent " + protocol_.roles[in.ring->to] + " more than the protocol allows");
}

void traffic::blame_for_receiving(const inlet& in, std::size_t label) {
  const std::string deed = to_string(
      say("sent a ", label_name(protocol_.kind.protocol.labels, label), " that was refused"));
  try {
    throw;
  } catch (const excessive& wrong) {
    blame(errc::limit_exceeded, in.ring->from, deed + ": " + wrong.what());
  } catch (const malformed& wrong) {
    blame(errc::protocol_violation, in.ring->from, deed + ": " + wrong.what());
  } catch (...) {
    blame(errc::protocol_violation, in.ring->from, deed + " by its codec",
          text_of(std::current_exception()));
  }
}

void traffic::blame_for_sending(const outlet& out, std::size_t label) {
  const std::string deed =
      to_string(say("could not send ", label_name(protocol_.kind.protocol.labels, label), " to ",
                    protocol_.roles[out.ring->to], ": "));
  try {
    throw;
  } catch (const excessive& wrong) {
    blame(errc::limit_exceeded, out.ring->from, deed + wrong.what());
  } catch (const unsendable& wrong) {
    blame(errc::role_failed, out.ring->from, deed + wrong.what());
  } catch (...) {
    blame(errc::role_failed, out.ring->from, deed + "its codec threw",
          text_of(std::current_exception()));
  }
}

void traffic::blame(errc code, std::size_t role, const std::string& what,
                    const std::string& detail) {
  kill(killed_by(protocol_.name, protocol_.roles[role], code, what, detail));
}

} // namespace colloquy::detail
