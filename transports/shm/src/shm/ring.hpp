#pragma once

// A queue of bytes from one process to another, neither of which trusts the other.
//
// The writer cuts the bytes into *pieces*, and fills one numbered cell for each, in turn. A cell's
// first word, its *stamp*, has its number and a count of bytes, and is stored last; the reader
// polls that word. A short piece lies in the cell itself, so a short message costs one cache line.
// A longer one lies in the bulk area, which is also used in turn. Now and then the reader stores in
// `freed` how far it has come, which gives the writer its room back.
//
// Each side keeps its own positions in private memory. It loads a shared word once, checks the
// copy, and uses only that. It copies a byte out once, before anything looks at it. So the worst
// that a peer can do is to send other bytes.
//
// A side *sleeps* when it has stopped polling, and so must be woken. It first raises its flag, and
// then polls once more. The other side lowers that flag after each step of progress, and owes a
// wake-up if it was raised. Both use an exchange, so the later of the two sees all that came before
// the earlier: no wake-up is lost. sleeping.pml models that.

#include <codec/byte_buffer.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>

namespace colloquy::detail {

/// The peer has written a word that no honest peer writes.
class corrupt_ring : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// What lies in front of the bulk area. It starts as zeros.
struct ring_head {
  static constexpr std::uint32_t cell_count = 256;
  static constexpr std::size_t line = 64;

  struct alignas(line) cell {
    std::atomic<std::uint64_t> stamp; ///< Its number, from 1, in the high half; then the count.
    std::array<std::byte, line - sizeof(std::uint64_t)> data;
  };

  // Two lines apart, because processors fetch them in pairs.
  alignas(2 * line) std::atomic<std::uint32_t> reader_sleeps;
  /// The cells that were read, in the high half; then the bytes of the bulk area.
  alignas(2 * line) std::atomic<std::uint64_t> freed;
  std::atomic<std::uint32_t> writer_sleeps;
  alignas(2 * line) std::array<cell, cell_count> cells;
};

/// Where one ring lies in the shared memory.
struct ring {
  ring_head* head;
  std::span<std::byte> bulk; ///< A power of two, from 1 KiB to 1 GiB.

  /// The most bytes for which one cell stands.
  [[nodiscard]] std::size_t longest_piece() const noexcept { return bulk.size() / 16; }
};

/// How far a side has come. Both counts wrap.
struct ring_position {
  std::uint32_t cells = 0;
  std::uint32_t bulk = 0;
};

/// The writing side of a ring. Only for one thread at a time.
class ring_writer {
public:
  explicit ring_writer(ring shared) noexcept : ring_{shared} {}

  /// Writes one piece, and returns its size; 0 if there is no room. Throws `corrupt_ring`.
  std::size_t write(bytes from);
  /// After writing: whether the reader must be woken.
  [[nodiscard]] bool owes_wake_up() noexcept { return ring_.head->reader_sleeps.exchange(0) != 0; }
  /// After `true`, try to write once more.
  void set_sleeping(bool sleeping) noexcept {
    ring_.head->writer_sleeps.exchange(sleeping ? 1 : 0);
  }

private:
  [[nodiscard]] bool fits(std::size_t bulk) const noexcept;
  void learn_what_was_freed();

  ring ring_;
  ring_position written_;
  ring_position freed_; ///< As it was last seen.
};

/// The reading side of a ring. Only for one thread at a time.
class ring_reader {
public:
  explicit ring_reader(ring shared) noexcept : ring_{shared} {}

  /// Whether `read` would do anything.
  [[nodiscard]] bool has_news() const noexcept {
    return !piece_.empty() || next_cell().stamp.load(std::memory_order_relaxed) != stale_stamp();
  }
  /// Returns how much there was. Throws `corrupt_ring`.
  std::size_t read(std::span<std::byte> into);
  /// After reading: whether the writer must be woken.
  [[nodiscard]] bool owes_wake_up() noexcept { return std::exchange(owes_wake_up_, false); }
  /// After `true`, try to read once more.
  void set_sleeping(bool sleeping) noexcept {
    ring_.head->reader_sleeps.exchange(sleeping ? 1 : 0);
  }

private:
  [[nodiscard]] const ring_head::cell& next_cell() const noexcept {
    return ring_.head->cells[read_.cells % ring_head::cell_count];
  }
  /// The stamp that the next cell had when it was last read. Any other means a new piece.
  [[nodiscard]] std::uint64_t stale_stamp() const noexcept {
    return stamps_[read_.cells % ring_head::cell_count];
  }
  bool start_piece();
  void give_room_back() noexcept;

  ring ring_;
  ring_position read_; ///< `piece_` counts as read.
  ring_position told_; ///< What the writer knows of.
  bytes piece_;        ///< What is left of the last cell's bytes, in shared memory.
  bool owes_wake_up_ = false;
  std::array<std::uint64_t, ring_head::cell_count> stamps_{};
};

} // namespace colloquy::detail
