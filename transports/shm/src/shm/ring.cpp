#include "ring.hpp"

#include <colloquy/support/compiler.hpp>

#include <algorithm>
#include <cstring>

namespace colloquy::detail {
namespace {

static_assert(std::atomic<std::uint64_t>::is_always_lock_free,
              "a lock would be private to one process");

constexpr std::size_t in_a_cell = sizeof ring_head::cell::data;

constexpr std::uint64_t halves(std::uint32_t high, std::uint32_t low) noexcept {
  return (std::uint64_t{high} << 32U) | low;
}

/// How much of the bulk area a piece needs. It is rounded up, so that each starts a cache line.
constexpr std::uint32_t bulk_used_by(std::size_t size) noexcept {
  constexpr std::size_t spare = ring_head::line - 1;
  return size <= in_a_cell ? 0 : static_cast<std::uint32_t>((size + spare) & ~spare);
}

/// The bulk area from `position` to its end. No piece wraps round the end.
std::span<std::byte> bulk_from(const ring& shared, std::uint32_t position) noexcept {
  return shared.bulk.subspan(position & (shared.bulk.size() - 1));
}

[[noreturn, gnu::noinline]] void throw_corrupt(const char* how) { throw corrupt_ring{how}; }

} // namespace

bool ring_writer::fits(std::size_t bulk) const noexcept {
  return written_.cells - freed_.cells < ring_head::cell_count &&
         written_.bulk - freed_.bulk + bulk <= ring_.bulk.size();
}

void ring_writer::learn_what_was_freed() {
  const std::uint64_t word = ring_.head->freed.load(std::memory_order_acquire);
  const ring_position claimed{static_cast<std::uint32_t>(word >> 32U),
                              static_cast<std::uint32_t>(word)};
  if (claimed.cells - freed_.cells > written_.cells - freed_.cells ||
      claimed.bulk - freed_.bulk > written_.bulk - freed_.bulk) {
    throw_corrupt("it claims to have read what was not written");
  }
  freed_ = claimed;
}

std::size_t ring_writer::write(bytes from) {
  const std::span<std::byte> bulk = bulk_from(ring_, written_.bulk);
  const std::size_t size = std::min({from.size(), ring_.longest_piece(), bulk.size()});
  const std::uint32_t used = bulk_used_by(size);
  if (!fits(used)) {
    learn_what_was_freed();
  }
  if (size == 0 || !fits(used)) {
    return 0;
  }
  ring_head::cell& next = ring_.head->cells[written_.cells++ % ring_head::cell_count];
  written_.bulk += used;
  std::memcpy(used == 0 ? next.data.data() : bulk.data(), from.data(), size);
  next.stamp.store(halves(written_.cells, static_cast<std::uint32_t>(size)),
                   std::memory_order_release);
  return size;
}

COLLOQUY_DETAIL_HOT inline bool ring_reader::start_piece() {
  const ring_head::cell& next = next_cell();
  const std::uint64_t stamp = next.stamp.load(std::memory_order_acquire);
  if (stamp == stale_stamp()) {
    return false;
  }
  const std::size_t size = static_cast<std::uint32_t>(stamp);
  const bytes bulk = bulk_from(ring_, read_.bulk);
  if (stamp >> 32U != static_cast<std::uint32_t>(read_.cells + 1)) {
    throw_corrupt("a cell has the wrong number");
  }
  if (size == 0 || size > std::min(ring_.longest_piece(), bulk.size())) {
    throw_corrupt("a cell has a count that is out of bounds");
  }
  piece_ = (size <= in_a_cell ? bytes{next.data} : bulk).first(size);
  stamps_[read_.cells++ % ring_head::cell_count] = stamp;
  read_.bulk += bulk_used_by(size);
  return true;
}

// The writer is told only after a quarter of the cells or a sixteenth of the bulk area, because
// telling it after each piece would slow short messages down. That is soon enough: the writer waits
// only when the ring is nearly full, and reading that much passes one of these limits.
void ring_reader::give_room_back() noexcept {
  if (read_.cells - told_.cells >= ring_head::cell_count / 4 ||
      read_.bulk - told_.bulk >= ring_.longest_piece()) {
    told_ = read_;
    ring_.head->freed.store(halves(read_.cells, read_.bulk), std::memory_order_release);
    owes_wake_up_ = ring_.head->writer_sleeps.exchange(0) != 0 || owes_wake_up_;
  }
}

std::size_t ring_reader::read(std::span<std::byte> into) {
  std::size_t total = 0;
  while (total < into.size() && (!piece_.empty() || start_piece())) {
    const std::size_t size = std::min(piece_.size(), into.size() - total);
    std::memcpy(&into[total], piece_.data(), size);
    total += size;
    piece_ = piece_.subspan(size);
    if (piece_.empty()) {
      give_room_back();
    }
  }
  return total;
}

} // namespace colloquy::detail
