#pragma once

#include <colloquy/support/compiler.hpp>
#include <runtime/recycling.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

/// The sizes of the messages that count against a window, oldest first.
class window {
public:
  [[nodiscard]] std::size_t messages() const noexcept { return added_ - removed_; }
  [[nodiscard]] std::size_t total() const noexcept { return total_; }

  COLLOQUY_DETAIL_HOT void add(std::size_t size) {
    if (messages() == capacity_) {
      grow();
    }
    at(added_++) = size;
    total_ += size;
  }

  /// Returns their size.
  std::size_t remove(std::size_t count) noexcept {
    const std::size_t before = total_;
    for (; count > 0; --count) {
      total_ -= at(removed_++);
    }
    return before - total_;
  }

private:
  std::size_t& at(std::size_t number) noexcept { return sizes_[number & (capacity_ - 1)]; }

  [[gnu::noinline]] void grow() {
    recycled_vector<std::size_t> larger(sizes_.empty() ? 2 : 2 * sizes_.size());
    for (std::size_t number = removed_; number != added_; ++number) {
      larger[number & (larger.size() - 1)] = at(number);
    }
    sizes_ = std::move(larger);
    capacity_ = sizes_.size();
  }

  recycled_vector<std::size_t> sizes_; ///< A ring, whose length is a power of two.
  std::size_t capacity_ = 0;
  std::size_t added_ = 0;
  std::size_t removed_ = 0;
  std::size_t total_ = 0;
};

} // namespace colloquy::detail
