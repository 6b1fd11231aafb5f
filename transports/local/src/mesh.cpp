// Lays a session out in one block. After the header, the ports and the cursors, whose offsets
// `session` fixes, come an array with a slot of each ring whose payloads have destructors, and then
// the rings.
//
// A ring's slots fit the largest message that its channel carries. It has as many as the capacity,
// or fewer if the protocol bounds the channel (occupancy.cpp). The constructor works out the usual
// layout once for each protocol. A session with a capacity of its own, or with remote roles, is
// laid out when it is opened.

#include "occupancy.hpp"

#include <colloquy/local/mesh.hpp>
#include <colloquy/runtime/recycler.hpp>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr std::size_t round_up(std::size_t size, std::size_t alignment) noexcept {
  return (size + alignment - 1) & ~(alignment - 1);
}

/// Builds empty slots from `start` on. Each has the distance to the next, and the last to the
/// first.
COLLOQUY_DETAIL_HOT inline slot* build_ring(std::byte* start, std::size_t slots,
                                            std::size_t slot_size) noexcept {
  std::byte* at = start;
  for (; --slots > 0; at += slot_size) {
    new (at) slot{static_cast<std::int32_t>(slot_size)};
  }
  new (at) slot{static_cast<std::int32_t>(start - at)};
  return std::launder(reinterpret_cast<slot*>(start));
}

[[noreturn, gnu::noinline]] void refuse_capacity(const session_kind& kind, std::size_t wanted,
                                                 std::size_t most) {
  throw std::invalid_argument{"a capacity of " + std::to_string(wanted) + " is too large for " +
                              std::string{kind.name} + "; a channel holds 2 GiB, or " +
                              std::to_string(most) + " of its messages"};
}

} // namespace

mesh::mesh(const session_kind& kind) : kind_{kind} {
  const protocol_view& protocol = kind.protocol;
  std::map<std::pair<std::size_t, std::size_t>, channel> by_roles;
  for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
    for (const move& step : protocol.machine(role).all()) {
      if (!step.act.is_message()) {
        continue;
      }
      const bool sends = step.act.way == direction::send;
      channel& ring =
          by_roles[sends ? std::pair{role, step.act.peer} : std::pair{step.act.peer, role}];
      (sends ? ring.sender_cursor : ring.receiver_cursor) =
          session::cursor_offset(protocol, step.lane);
      if (step.act.crash) {
        continue;
      }
      const payload_type& payload = kind.payloads[step.act.label];
      ring.alignment = std::max(ring.alignment, payload.alignment);
      ring.slot_size =
          std::max(ring.slot_size, slot::payload_offset(payload.alignment) + payload.size);
      ring.owning = ring.owning || payload.destroy != nullptr;
    }
  }
  std::size_t largest_slot = sizeof(slot);
  for (auto& [roles, ring] : by_roles) {
    std::tie(ring.from, ring.to) = roles;
    ring.sender_cursor = ring.sender_cursor != none ? ring.sender_cursor : ring.receiver_cursor;
    ring.receiver_cursor = ring.receiver_cursor != none ? ring.receiver_cursor : ring.sender_cursor;
    ring.most_queued = most_queued(protocol, ring.from, ring.to);
    ring.slot_size = round_up(ring.slot_size, ring.alignment);
    alignment_ = std::max(alignment_, ring.alignment);
    largest_slot = std::max(largest_slot, ring.slot_size);
    owning_rings_ += ring.owning ? 1 : 0;
    channels_.push_back(ring);
  }
  owning_rings_offset_ = static_cast<std::uint32_t>(
      protocol.lanes.empty()
          ? session::port_offset(protocol.ports)
          : session::cursor_offset(protocol, protocol.lanes.size() - 1) + cache_line);
  rings_offset_ = owning_rings_offset_ + (owning_rings_ * sizeof(void*));
  most_capacity_ = std::numeric_limits<std::int32_t>::max() / largest_slot;
  usual_capacity_ =
      std::max({std::min(default_capacity, most_capacity_), protocol.bound, std::size_t{1}});
  usual_bytes_ = rings_offset_;
  for (channel& ring : channels_) {
    ring.usual = place(ring, usual_bytes_, usual_capacity_, {});
  }
}

std::size_t mesh::capacity_for(const settings& chosen) const {
  const std::size_t wanted =
      chosen.capacity != 0 ? std::max(chosen.capacity, kind_.protocol.bound) : usual_capacity_;
  if (wanted > most_capacity_) [[unlikely]] {
    refuse_capacity(kind_, wanted, most_capacity_);
  }
  return wanted;
}

mesh::extent mesh::place(const channel& ring, std::size_t& used, std::size_t capacity,
                         const std::vector<bool>& local) noexcept {
  const bool real = local.empty() || local[ring.from] || local[ring.to];
  const extent placed{round_up(used, ring.alignment),
                      real ? std::min(capacity, ring.most_queued) : 1};
  used = placed.offset + (placed.length * ring.slot_size);
  return placed;
}

template <std::invocable<const mesh::channel&> Place>
COLLOQUY_DETAIL_HOT inline session& mesh::build(std::size_t bytes, Place extent_of) const {
  const std::size_t size = bytes + (alignment_ > __STDCPP_DEFAULT_NEW_ALIGNMENT__ ? alignment_ : 0);
  auto* const block = static_cast<std::byte*>(recycler::allocate(size));
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(block) & (alignment_ - 1);
  std::byte* const base = block + lead;
  session& opened = *new (base) session{
      kind_, {size, static_cast<std::uint32_t>(lead), owning_rings_offset_, owning_rings_}};

  auto* next_owning = reinterpret_cast<slot**>(base + owning_rings_offset_);
  for (const channel& ring : channels_) {
    const extent placed = extent_of(ring);
    slot* const first = build_ring(base + placed.offset, placed.length, ring.slot_size);
    opened.cursor(ring.sender_cursor) = first;
    opened.cursor(ring.receiver_cursor) = first;
    if (ring.owning) {
      *next_owning++ = first;
    }
  }
  return opened;
}

session& mesh::open(const settings& chosen, const std::vector<bool>& local) const {
  const std::size_t capacity = capacity_for(chosen);
  // The rings are placed twice: first to find the block's size, and then to build them in it. That
  // saves allocating a list of their places.
  std::size_t bytes = rings_offset_;
  for (const channel& ring : channels_) {
    (void)place(ring, bytes, capacity, local);
  }
  std::size_t used = rings_offset_;
  session& opened =
      build(bytes, [&](const channel& ring) { return place(ring, used, capacity, local); });
  opened.configure(chosen, local);
  return opened;
}

session& mesh::open(const settings& chosen) const {
  if (chosen.capacity != 0 || usual_capacity_ > most_capacity_) {
    return open(chosen, {});
  }
  session& opened = build(usual_bytes_, [](const channel& ring) { return ring.usual; });
  opened.configure(chosen);
  return opened;
}

} // namespace colloquy::detail
