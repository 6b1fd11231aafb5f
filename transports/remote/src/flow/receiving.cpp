// From the streams into the rings.
//
// A message is decoded straight into its ring's next slot. If the ring is full or fenced, its bytes
// wait in the channel's *backlog*. Either way it counts against the channel's window and the node's
// budget until the role has received it; `receive_into` then frees that room, and owes the sender
// credit.

#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/readable.hpp>
#include <versions/schema.hpp>

#include <algorithm>
#include <cstdint>
#include <utility>

namespace colloquy::detail {
namespace {

/// Decoding one message may take this many times the limit on its size.
constexpr std::size_t memory_per_byte = 24;
constexpr std::size_t least_decoding_memory = std::size_t{1} << 20;
/// In a backlog, this stands in place of the size of a long message, which is in `long_backlog`.
constexpr std::size_t set_aside = UINT32_MAX;

// These are out of line, so that the checks that lead here are small enough to inline.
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

[[noreturn, gnu::noinline]] void throw_interleaved() {
  throw malformed{"it came between the fragments of another message on its channel"};
}

/// This version's number for the label that was `sent`; `none` if it cannot read that.
COLLOQUY_DETAIL_HOT inline std::size_t translated(const stream& from, std::size_t sent) noexcept {
  if (from.foreign == nullptr) [[likely]] {
    return sent;
  }
  const std::vector<translation::entry>& known = from.foreign->by_sent_label;
  return sent < known.size() && known[sent].readable() ? known[sent].label : none;
}

} // namespace

traffic::unfinished::unfinished(std::unique_ptr<long_message> begun, multiplexer& on,
                                node_core& core)
    : message{std::move(begun)}, via{on.shared_from_this()}, node{core} {
  if (on.unfinished + message->shape.size <=
      unfinished_allowance(core.settings().limits.message_size)) {
    allowed = message->shape.size;
    on.unfinished += allowed;
  }
}

traffic::unfinished::~unfinished() {
  via->unfinished -= allowed;
  node.buffers().give_back(charged);
}

COLLOQUY_DETAIL_HOT inline void traffic::charge(window& counted, std::size_t size) {
  if (!core_.buffers().acquire(size)) {
    counted.add(0); // The message may be in the ring, and be consumed.
    throw_full(core_.settings().limits.node_buffer);
  }
  counted.add(size);
}

void traffic::deliver_foreign(inlet& in, std::size_t sent) {
  const translation::entry& known = in.from->foreign->by_sent_label[sent];
  core_.scratch().reshape(known.payload.how, known.checked);
  bridge_.deliver(*in.ring, known.label,
                  [&](void* into) { protocol_.labels[known.label].decode(core_.scratch(), into); });
}

template <std::invocable<decoder&, std::size_t, std::size_t> Load>
COLLOQUY_DETAIL_HOT inline void traffic::deliver(inlet& in, std::size_t label, Load load) {
  const tcp::limits_config& limits = core_.settings().limits;
  try {
    load(core_.scratch(), limits.nesting,
         std::max(memory_per_byte * limits.message_size, least_decoding_memory));
    if (in.from->foreign != nullptr) [[unlikely]] {
      deliver_foreign(in, label);
    } else {
      bridge_.deliver(*in.ring, label,
                      [&](void* into) { protocol_.labels[label].read(core_.scratch(), into); });
    }
    if (in.fence) [[unlikely]] {
      ++in.fence->delivered;
    }
    charge(in.decoded, core_.scratch().element_bytes());
  } catch (...) {
    blame_for_receiving(in, translated(*in.from, label));
  }
}

COLLOQUY_DETAIL_HOT inline void traffic::deliver(inlet& in, std::size_t label, bytes payload) {
  deliver(in, label, [&](decoder& into, std::size_t depth, std::size_t memory) {
    into.load(payload, depth, memory);
  });
}

void traffic::deliver(inlet& in, long_message& whole) {
  deliver(in, whole.shape.label, [&](decoder& into, std::size_t depth, std::size_t memory) {
    whole.load(into, depth, memory);
  });
  if (whole.shape.text_size != 0) {
    locals_.text_forms[translated(*in.from, whole.shape.label)] = core_.scratch().wanted_form();
  }
}

COLLOQUY_DETAIL_HOT inline traffic::inlet& traffic::inlet_for(const stream& from, bytes& body,
                                                              std::size_t& label) {
  const std::size_t sender = read_number<std::uint16_t>(body);
  const std::size_t receiver = read_number<std::uint16_t>(body);
  label = read_number<std::uint16_t>(body);
  for (inlet& each : inlets_) {
    if (each.from == &from && each.ring->from == sender && each.ring->to == receiver &&
        each.ring->carries(translated(from, label))) {
      return each;
    }
  }
  throw_never_sent(label, sender, receiver);
}

COLLOQUY_DETAIL_HOT inline void traffic::require_credit(const inlet& in) const {
  const std::size_t limit = core_.settings().limits.channel_buffer;
  if (in.unconsumed.total() + in.owed_bytes >= limit) {
    throw_no_credit(limit);
  }
}

void traffic::on_data(const stream& from, bytes body) {
  const std::size_t size = frame_header_size + body.size();
  std::size_t label = 0;
  inlet& in = inlet_for(from, body, label);
  if (in.fence && is_shut(in)) [[unlikely]] {
    return;
  }
  if (in.arriving) {
    throw_interleaved();
  }
  require_credit(in);
  charge(in.unconsumed, size);
  core_.sampler().count(elsewhere_ ? 0 : 1);
  if (in.backlog.empty() && may_deliver(in)) {
    deliver(in, label, body);
  } else {
    put_off(in, label, body.size(), body);
  }
  if (in.fence) [[unlikely]] {
    count_arrival(in);
  }
}

void traffic::on_fragment(const stream& from, bytes body) {
  std::size_t label = 0;
  inlet& in = inlet_for(from, body, label);
  if (in.fence && is_shut(in)) {
    return;
  }
  const long_message::outline claimed{label, read_number<std::uint32_t>(body),
                                      read_number<std::uint32_t>(body),
                                      read_number<std::uint32_t>(body)};
  const tcp::limits_config& limits = core_.settings().limits;
  if (!in.arriving) {
    if (claimed.size > limits.message_size) {
      throw excessive{to_string(say("a message of ", claimed.size,
                                    " bytes is more than the limit of ", limits.message_size))};
    }
    require_credit(in);
    in.arriving = std::make_unique<unfinished>(
        std::make_unique<long_message>(claimed, locals_.text_forms[translated(from, label)]),
        *from.via, core_);
  } else if (claimed != in.arriving->message->shape) {
    throw_interleaved();
  }
  if (in.arriving->allowed == 0) {
    if (!core_.buffers().acquire(body.size())) {
      throw_full(limits.node_buffer);
    }
    in.arriving->charged += body.size();
  }
  in.arriving->message->append(body);
  if (!in.arriving->message->complete()) {
    return;
  }

  std::unique_ptr<long_message> whole = std::move(in.arriving->message);
  in.arriving.reset();
  charge(in.unconsumed, frame_header_size + data_header_size + claimed.size);
  core_.sampler().count(elsewhere_ ? 0 : 1);
  if (in.backlog.empty() && may_deliver(in)) {
    deliver(in, *whole);
  } else {
    put_off(in, label, set_aside, {});
    in.long_backlog.push_back(std::move(whole));
  }
  if (in.fence) {
    count_arrival(in);
  }
}

void traffic::put_off(inlet& in, std::size_t label, std::size_t size, bytes payload) {
  if (in.backlog.capacity() == 0) {
    in.backlog.swap(core_.buffers().spare_backlog);
  }
  append_number<std::uint32_t>(in.backlog, size);
  append_number<std::uint16_t>(in.backlog, label);
  in.backlog.append(payload);
}

void traffic::deliver_backlog(inlet& in) {
  while (!in.backlog.empty() && may_deliver(in) && cause() == nullptr) {
    bytes rest = in.backlog.data();
    const std::size_t size = read_number<std::uint32_t>(rest);
    const std::size_t label = read_number<std::uint16_t>(rest);
    if (size == set_aside) {
      deliver(in, *in.long_backlog.front());
      in.long_backlog.pop_front();
    } else {
      deliver(in, label, rest.first(size));
      rest = rest.subspan(size);
    }
    in.backlog.consume(in.backlog.size() - rest.size());
  }
  if (in.backlog.empty()) {
    if (in.backlog.capacity() > core_.buffers().spare_backlog.capacity()) {
      in.backlog.swap(core_.buffers().spare_backlog);
    }
    in.backlog.trim();
  }
}

void traffic::give_credit(inlet& in) {
  in.from->via->send(frame_type::credit, in.from->id,
                     credit_frame{in.ring->from, in.ring->to, in.owed});
  in.owed = in.owed_bytes = 0;
}

COLLOQUY_DETAIL_HOT inline void traffic::receive_into(inlet& in) {
  const std::size_t consumed = bridge::consumed(*in.ring);
  const std::size_t freed = in.unconsumed.remove(consumed);
  core_.buffers().give_back(freed + in.decoded.remove(consumed));
  in.owed += consumed;
  in.owed_bytes += freed;
  if (in.owed > 0 && !in.from->ended && in.from->via &&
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

void traffic::receive_all(bool locals_ended) {
  for (inlet& in : inlets_) {
    receive_into(in);
    if (locals_ended && (in.unconsumed.messages() > 0 || in.arriving) &&
        !(in.fence && (is_shut(in) || in.fence->allowed != any_number))) {
      refuse(in,
             fault_of(errc::protocol_violation, in.ring->from,
                      "sent " + protocol_.roles[in.ring->to] + " more than the protocol allows"));
    }
  }
}

void traffic::blame_for_receiving(inlet& in, std::size_t label) {
  const std::string what_it_did = to_string(
      say("sent a ", label_name(protocol_.kind.protocol.labels, label), " that was refused"));
  try {
    throw;
  } catch (const excessive& wrong) {
    refuse(in, fault_of(errc::limit_exceeded, in.ring->from, what_it_did + ": " + wrong.what()));
  } catch (const malformed& wrong) {
    refuse(in,
           fault_of(errc::protocol_violation, in.ring->from, what_it_did + ": " + wrong.what()));
  } catch (...) {
    refuse(in, fault_of(errc::protocol_violation, in.ring->from, what_it_did + " by its codec",
                        text_of(std::current_exception())));
  }
}

} // namespace colloquy::detail
