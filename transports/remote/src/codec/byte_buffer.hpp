#pragma once

#include <colloquy/runtime/recycler.hpp>
#include <colloquy/support/compiler.hpp>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <span>
#include <utility>

namespace colloquy::detail {

using bytes = std::span<const std::byte>;

/// A queue of bytes in one piece of memory. Unlike a vector, it does not clear what it reserves.
class byte_buffer {
public:
  byte_buffer() = default;
  byte_buffer(byte_buffer&& other) noexcept { swap(other); }
  byte_buffer& operator=(byte_buffer&& other) noexcept {
    byte_buffer{std::move(other)}.swap(*this);
    return *this;
  }
  ~byte_buffer() {
    if (memory_ != nullptr) {
      recycler::deallocate(memory_, capacity_);
    }
  }

  void swap(byte_buffer& other) noexcept {
    std::swap(memory_, other.memory_);
    std::swap(capacity_, other.capacity_);
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
  }

  [[nodiscard]] std::size_t size() const noexcept { return end_ - begin_; }
  [[nodiscard]] bool empty() const noexcept { return begin_ == end_; }
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] std::span<std::byte> data() const noexcept { return {memory_ + begin_, size()}; }

  /// Room for `count` more bytes, which `commit` then adds. It may move the data.
  [[nodiscard]] COLLOQUY_DETAIL_HOT std::span<std::byte> prepare(std::size_t count) {
    if (capacity_ - end_ < count) {
      make_room(count);
    }
    return {memory_ + end_, count};
  }
  void commit(std::size_t count) noexcept { end_ += count; }

  void append(const void* source, std::size_t count) {
    if (count > 0) {
      std::memcpy(prepare(count).data(), source, count);
      commit(count);
    }
  }
  void append(bytes more) { append(more.data(), more.size()); }

  void consume(std::size_t count) noexcept {
    begin_ += count;
    if (empty()) {
      begin_ = end_ = 0;
    }
  }
  void truncate(std::size_t count) noexcept { end_ = begin_ + count; }

  /// Gives the memory back if there is no data.
  void trim() noexcept {
    if (empty()) {
      *this = {};
    }
  }

private:
  [[gnu::noinline]] void make_room(std::size_t count) {
    const std::size_t kept = size();
    // Sliding a full buffer for a few bytes each time would be quadratic.
    if (kept + count <= capacity_ && begin_ >= kept) {
      std::memcpy(memory_, memory_ + begin_, kept);
    } else {
      const std::size_t capacity = std::max({kept + count, 2 * kept, std::size_t{256}});
      byte_buffer larger;
      larger.memory_ = static_cast<std::byte*>(recycler::allocate(capacity));
      larger.capacity_ = capacity;
      std::copy_n(memory_ + begin_, kept, larger.memory_);
      swap(larger);
    }
    begin_ = 0;
    end_ = kept;
  }

  std::byte* memory_ = nullptr;
  std::size_t capacity_ = 0;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

} // namespace colloquy::detail
