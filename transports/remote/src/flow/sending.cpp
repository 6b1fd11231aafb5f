// From the rings onto the streams.
//
// A message is encoded straight into its connection's buffer. It passes through the channel's queue
// of encoded messages only if it proves long, if its stream is unconfirmed, or to learn whether it
// is short enough to overtake the streams that wait for room. The long string of a long message
// stays where it is, in the ring, until its last fragment has left.

#include "traffic.hpp"

#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr std::size_t large_message = std::size_t{64} * 1024;
constexpr std::size_t short_message = 4096;
constexpr duration longest_stall = std::chrono::milliseconds{100};

bool goes_in_fragments(std::size_t size, const multiplexer& via) noexcept {
  return size > large_message && via.peer_accepts().version > 1;
}

/// What a payload counts against a window.
constexpr std::size_t framed(std::size_t size) noexcept {
  return frame_header_size + data_header_size + size;
}

COLLOQUY_DETAIL_HOT inline void append_data_header(byte_buffer& frame, const bridge::channel& ring,
                                                   std::size_t label) {
  std::byte* const header = frame.prepare(data_header_size).data();
  put_number<std::uint16_t>(header, ring.from);
  put_number<std::uint16_t>(header + 2, ring.to);
  put_number<std::uint16_t>(header + 4, label);
  frame.commit(data_header_size);
}

/// Adds `count` bytes of the payload, from `first` on. The first long run of them is only lent.
void append_part(multiplexer::draft& frame, const encoded_queue::message& whole, std::size_t first,
                 std::size_t count) {
  constexpr std::size_t worth_a_system_call = std::size_t{8} * 1024;
  for (const bytes part : whole.parts) {
    const std::size_t skipped = std::min(first, part.size());
    const bytes piece = part.subspan(skipped, std::min(count, part.size() - skipped));
    first -= skipped;
    count -= piece.size();
    if (piece.size() >= worth_a_system_call && frame.loan.data.empty()) {
      frame.loan = {frame.out().size(), piece};
    } else {
      frame.out().append(piece);
    }
  }
}

} // namespace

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

std::size_t traffic::fewest_slots(const bridge::channel& ring) const noexcept {
  return std::clamp<std::size_t>(protocol_.kind.protocol.bound, 1, ring.capacity);
}

COLLOQUY_DETAIL_HOT inline void traffic::set_usable(outlet& out, std::size_t slots) noexcept {
  out.usable = slots;
  while (out.ring->occupied() > out.ring->capacity - slots) {
    bridge_.release(*out.ring);
  }
}

std::size_t traffic::first_slots(const bridge::channel& ring) const noexcept {
  return keep_slots_ ? ring.capacity
                     : std::clamp<std::size_t>(4, fewest_slots(ring), ring.capacity);
}

// A ring full of large messages would hold much memory, all of it cold by the time that it is sent.
// So a sender starts with a few slots, earns one with each small message, and loses them with a
// large one.
COLLOQUY_DETAIL_HOT inline void traffic::free_slot(outlet& out, std::size_t label,
                                                   std::size_t size) {
  bridge_.dispose(*out.ring, label);
  if (!keep_slots_) {
    out.stall.reset();
    set_usable(out, size > large_message ? fewest_slots(*out.ring)
                                         : std::min(out.usable + 1, out.ring->capacity));
  }
}

// The slots that a sender has not earned are only delayed: after a stall it gets them all. The
// receiver may be waiting for something that the sender does only after these sends.
void traffic::on_stalled(outlet& out) {
  if (!out.stall && out.usable < out.ring->capacity) {
    out.stall = std::make_unique<callback_timer>(core_.home());
    out.stall->set(longest_stall, [this, &out] { set_usable(out, out.ring->capacity); });
  }
}

COLLOQUY_DETAIL_HOT inline bool traffic::may_send(outlet& out, bool has_room) {
  stream& to = *out.to;
  if (!to.live || out.fragmenting || cause() != nullptr ||
      out.unacknowledged.total() >= to.via->peer_accepts().channel_buffer) {
    return false;
  }
  if (has_room || (to.via->may_overtake(to.overtook_at) &&
                   (out.encoded.empty() || out.encoded.front().size <= short_message))) {
    return true;
  }
  if (!std::exchange(to.awaits_room, true)) {
    to.via->await_room(to.id);
  }
  return false;
}

COLLOQUY_DETAIL_HOT inline void traffic::send_from_ring(outlet& out, std::size_t label,
                                                        bool has_room) {
  const void* const payload = bridge_.claim_payload(*out.ring, label);
  if (payload == nullptr) {
    return;
  }
  if (out.fence) [[unlikely]] {
    send_stamp(out);
  }
  multiplexer& wire = *out.to->via;
  std::size_t size = 0;
  try {
    multiplexer::draft frame{wire};
    append_data_header(frame.out(), *out.ring, label);
    const std::size_t start = frame.out().size();
    encoder body{frame.out(), wire.peer_accepts().message_size, wire.peer_accepts().nesting};
    body.borrow = &frame.loan;
    protocol_.labels[label].write(body, payload);

    const bytes text = frame.loan.data;
    size = frame.out().size() - start + text.size();
    if (!has_room || out.to->unconfirmed || goes_in_fragments(size, wire)) {
      out.encoded.push(label, frame.out().data().subspan(start),
                       text.empty() ? 0 : frame.loan.offset - start, text, !out.to->unconfirmed);
    } else {
      frame.send(frame_type::data, out.to->id);
      out.unacknowledged.add(framed(size));
    }
  } catch (...) {
    blame_for_sending(out, label);
  }
  if (!out.encoded.has_loan()) {
    free_slot(out, label, size);
  }
}

void traffic::send_encoded(outlet& out) {
  stream& to = *out.to;
  const encoded_queue::message first = out.encoded.front();
  // The message may have been encoded for another node, which had a higher limit.
  if (const std::size_t limit = to.via->peer_accepts().message_size; first.size > limit) {
    refuse(out,
           fault_of(errc::limit_exceeded, out.ring->from,
                    to_string(say("could not send a message to ", protocol_.roles[out.ring->to],
                                  ": it is larger than the limit of ", limit, " bytes"))));
  } else if (goes_in_fragments(first.size, *to.via)) {
    out.fragmenting = true;
    if (!std::exchange(to.awaits_turns, true)) {
      to.next_outlet = static_cast<std::size_t>(&out - outlets_.data());
      to.via->await_turns(to.id, first.size);
    }
  } else {
    const bool overtakes = !to.via->has_room();
    multiplexer::draft frame{*to.via};
    append_data_header(frame.out(), *out.ring, first.label);
    append_part(frame, first, 0, first.size);
    frame.send(frame_type::data, to.id);
    to.overtook_at = overtakes ? to.via->end_of_backlog() : to.overtook_at;
    on_encoded_sent(out, first);
  }
}

void traffic::on_encoded_sent(outlet& out, const encoded_queue::message& sent) {
  const bool was_lent = out.encoded.has_loan();
  out.unacknowledged.add(framed(sent.size));
  out.encoded.pop();
  if (!out.to->unconfirmed) {
    out.encoded.forget();
  }
  if (was_lent) {
    free_slot(out, sent.label, sent.size);
  }
}

bool traffic::send_from(outlet& out) {
  for (;;) {
    const bool queued = !out.encoded.empty();
    const std::size_t label = queued ? none : bridge::peek(*out.ring);
    if ((!queued && label == none) || (out.fence && is_shut(out))) {
      return true;
    }
    const bool has_room = out.to->live && out.to->via->has_room();
    if (!may_send(out, has_room)) {
      on_stalled(out);
      return false;
    }
    queued ? send_encoded(out) : send_from_ring(out, label, has_room);
  }
}

bool traffic::send_next_fragment(outlet& out, std::size_t size) {
  const encoded_queue::message whole = out.encoded.front();
  const std::size_t left = whole.size - out.encoded.sent_of_front;
  const std::size_t fragments = (left + size - 1) / size;
  const std::size_t count = (left + fragments - 1) / fragments;

  multiplexer::draft frame{*out.to->via};
  append_data_header(frame.out(), *out.ring, whole.label);
  for (const std::size_t number : {whole.size, whole.text_at, whole.text_size}) {
    append_number<std::uint32_t>(frame.out(), number);
  }
  append_part(frame, whole, out.encoded.sent_of_front, count);
  frame.send(frame_type::fragment, out.to->id);
  out.encoded.sent_of_front += count;
  if (count == left) {
    on_encoded_sent(out, whole);
  }
  return count < left;
}

// Where several channels of a stream have a long message, each sends a whole one in turn. One that
// a crash has made unwanted is left unfinished.
bool traffic::send_fragment(stream& to, std::size_t size) {
  const auto next_sender = [&] {
    for (std::size_t step = 0; step < outlets_.size(); ++step, ++to.next_outlet) {
      if (outlet& each = outlets_[to.next_outlet % outlets_.size()];
          each.to == &to && each.fragmenting) {
        return &each;
      }
    }
    return static_cast<outlet*>(nullptr);
  };
  outlet& out = *next_sender();
  if (!(out.fence && is_shut(out)) && send_next_fragment(out, size)) {
    return true;
  }
  out.fragmenting = false;
  const outlet* const next = next_sender();
  to.awaits_turns = next != nullptr;
  if (next != nullptr) {
    to.via->await_turns(to.id, next->encoded.front().size);
  }
  return false;
}

void traffic::forget_sent(const stream& to) noexcept {
  for (outlet& out : outlets_) {
    if (out.to == &to) {
      out.encoded.forget();
    }
  }
}

void traffic::rewind(stream& to) noexcept {
  to.awaits_room = to.awaits_turns = false;
  to.overtook_at = 0;
  for (outlet& out : outlets_) {
    if (out.to == &to) {
      out.encoded.rewind();
      out.fragmenting = false;
      out.unacknowledged.remove(out.unacknowledged.messages());
    }
  }
}

void traffic::blame_for_sending(outlet& out, std::size_t label) {
  const std::string what_it_did =
      to_string(say("could not send ", label_name(protocol_.kind.protocol.labels, label), " to ",
                    protocol_.roles[out.ring->to], ": "));
  try {
    throw;
  } catch (const excessive& wrong) {
    refuse(out, fault_of(errc::limit_exceeded, out.ring->from, what_it_did + wrong.what()));
  } catch (const unsendable& wrong) {
    refuse(out, fault_of(errc::role_failed, out.ring->from, what_it_did + wrong.what()));
  } catch (...) {
    refuse(out, fault_of(errc::role_failed, out.ring->from, what_it_did + "its codec threw",
                         text_of(std::current_exception())));
  }
}

} // namespace colloquy::detail
