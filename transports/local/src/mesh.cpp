#include "occupancy.hpp"

#include <colloquy/local/mesh.hpp>
#include <colloquy/runtime/recycler.hpp>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr std::size_t round_up(std::size_t size, std::size_t alignment) noexcept {
  return (size + alignment - 1) & ~(alignment - 1);
}

slot* build_ring(std::byte* start, std::size_t slots, std::size_t slot_size) noexcept {
  const auto step = static_cast<std::int32_t>(slot_size);
  for (std::size_t i = 0; i + 1 < slots; ++i) {
    new (start + (i * slot_size)) slot{step};
  }
  return (new (start + ((slots - 1) * slot_size))
              slot{-step * static_cast<std::int32_t>(slots - 1)})
      ->next();
}

[[noreturn, gnu::noinline]] void refuse_capacity(const shape& kind, std::size_t wanted,
                                                 std::size_t most) {
  throw std::invalid_argument{"a capacity of " + std::to_string(wanted) + " is too large for " +
                              std::string{kind.name} + "; a channel holds 2 GiB, or " +
                              std::to_string(most) + " of its messages"};
}

} // namespace

mesh::mesh(const shape& kind) : kind_{kind} {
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
    ring.most_queued = most_queued(protocol, ring.from, ring.to);
    ring.slot_size = round_up(ring.slot_size, ring.alignment);
    alignment_ = std::max(alignment_, ring.alignment);
    largest_slot = std::max(largest_slot, ring.slot_size);
    owning_rings_ += ring.owning ? 1 : 0;
    channels_.push_back(ring);
  }
  owning_rings_offset_ =
      protocol.lanes.empty()
          ? session::port_offset(protocol.ports)
          : session::cursor_offset(protocol, protocol.lanes.size() - 1) + cache_line;
  rings_offset_ = owning_rings_offset_ + (owning_rings_ * sizeof(void*));
  most_capacity_ = std::numeric_limits<std::int32_t>::max() / largest_slot;
  usual_capacity_ =
      std::max({std::min(default_capacity, most_capacity_), protocol.bound, std::size_t{1}});
  usual_bytes_ = bytes_for(usual_capacity_, {});
}

std::size_t mesh::capacity_for(const settings& chosen) const {
  const std::size_t wanted =
      chosen.capacity != 0 ? std::max(chosen.capacity, kind_.protocol.bound) : usual_capacity_;
  if (wanted > most_capacity_) [[unlikely]] {
    refuse_capacity(kind_, wanted, most_capacity_);
  }
  return wanted;
}

std::size_t mesh::slots_in(const channel& ring, std::size_t capacity,
                           const std::vector<bool>& local) noexcept {
  return local.empty() || local[ring.from] || local[ring.to] ? std::min(capacity, ring.most_queued)
                                                             : 1;
}

std::size_t mesh::bytes_for(std::size_t capacity, const std::vector<bool>& local) const noexcept {
  std::size_t used = rings_offset_;
  for (const channel& ring : channels_) {
    used = round_up(used, ring.alignment) + (slots_in(ring, capacity, local) * ring.slot_size);
  }
  return used;
}

session& mesh::open(const settings& chosen, const std::vector<bool>& local) const {
  const std::size_t capacity = capacity_for(chosen);
  const std::size_t used =
      capacity == usual_capacity_ && local.empty() ? usual_bytes_ : bytes_for(capacity, local);
  const std::size_t size = used + (alignment_ > __STDCPP_DEFAULT_NEW_ALIGNMENT__ ? alignment_ : 0);
  void* const block = recycler::allocate(size);
  void* aligned = block;
  std::size_t space = size;
  auto* const base = static_cast<std::byte*>(std::align(alignment_, used, aligned, space));

  auto* const owning = reinterpret_cast<slot**>(base + owning_rings_offset_);
  session& opened = *new (base) session{kind_, {block, size, {owning, owning_rings_}}};
  std::size_t offset = rings_offset_;
  slot** next_owning = owning;
  for (const channel& ring : channels_) {
    offset = round_up(offset, ring.alignment);
    const std::size_t slots = slots_in(ring, capacity, local);
    slot* const first = build_ring(base + offset, slots, ring.slot_size);
    offset += slots * ring.slot_size;
    if (ring.sender_cursor != none) {
      opened.cursor(ring.sender_cursor) = first;
    }
    if (ring.receiver_cursor != none) {
      opened.cursor(ring.receiver_cursor) = first;
    }
    if (ring.owning) {
      *next_owning++ = first;
    }
  }
  opened.configure(chosen, local);
  return opened;
}

} // namespace colloquy::detail
