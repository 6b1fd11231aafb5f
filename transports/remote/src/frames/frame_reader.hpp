#pragma once

#include "frames.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

namespace colloquy::detail {

struct frame_header {
  std::size_t size; ///< Of the body.
  frame_type type;
  std::uint32_t stream;
};

/// Cuts the bytes that arrive into frames. Its buffer grows with the bytes that have come, never
/// with the length that a frame claims.
class frame_reader {
public:
  /// Where the next bytes go. Nothing else may be called before `commit`, except `slow_down`.
  [[nodiscard]] std::span<std::byte> room() {
    if (read_size_ == least_read && in_.capacity() > 2 * least_read) {
      in_.trim();
    }
    // Stopping at the end of a long frame saves moving the start of the next.
    offered_ = missing_ > read_size_ / 4 ? std::min(missing_, std::max(read_size_, in_.size()))
                                         : read_size_;
    return in_.prepare(offered_);
  }

  /// Adds the `count` bytes that have been read. Returns false if that is more than the room.
  [[nodiscard]] bool commit(std::size_t count) noexcept {
    if (count > offered_) {
      return false;
    }
    if (count >= read_size_) {
      read_size_ = std::min(4 * read_size_, most_read);
    }
    in_.commit(count);
    missing_ = 0;
    return true;
  }

  /// The header of the first frame, if it has arrived.
  [[nodiscard]] std::optional<frame_header> header() const {
    if (in_.size() < frame_header_size) {
      return std::nullopt;
    }
    bytes rest = in_.data();
    return frame_header{read_number<std::uint32_t>(rest),
                        static_cast<frame_type>(read_number<std::uint8_t>(rest)),
                        read_number<std::uint32_t>(rest)};
  }

  /// Removes the first frame and yields its body, if all of it has arrived. The body lasts until
  /// the next `room`.
  [[nodiscard]] std::optional<bytes> consume(const frame_header& first) noexcept {
    const bytes rest = in_.data().subspan(frame_header_size);
    if (rest.size() < first.size) {
      missing_ = first.size - rest.size();
      return std::nullopt;
    }
    in_.consume(frame_header_size + first.size);
    return rest.first(first.size);
  }

  void discard() noexcept { in_.consume(in_.size()); }
  /// Goes back to small reads, and a small buffer.
  void slow_down() noexcept { read_size_ = least_read; }

private:
  static constexpr std::size_t least_read = 4096;
  static constexpr std::size_t most_read = std::size_t{256} * 1024;

  byte_buffer in_;
  std::size_t read_size_ = least_read;
  std::size_t offered_ = 0;
  std::size_t missing_ = 0; ///< The bytes of the first frame that have yet to arrive.
};

} // namespace colloquy::detail
