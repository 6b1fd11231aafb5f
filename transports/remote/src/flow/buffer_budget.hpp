#pragma once

#include <codec/byte_buffer.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>

namespace colloquy::detail {

/// One core's part of the `node_buffer`, which all the sessions of a node share. It draws on the
/// node's atomic count in large steps, so that a message seldom touches that count.
class buffer_budget {
public:
  buffer_budget(std::atomic<std::size_t>& drawn, std::size_t limit) noexcept
      : drawn_{drawn}, limit_{limit}, step_{std::min(limit / 1024, std::size_t{256} * 1024)} {}

  /// Returns false if `size` more bytes do not fit.
  [[nodiscard]] bool acquire(std::size_t size) noexcept {
    if (size > unused_ && !draw(size - unused_)) {
      return false;
    }
    unused_ -= size;
    return true;
  }

  void give_back(std::size_t size) noexcept {
    unused_ += size;
    if (unused_ > 2 * step_) {
      drawn_ -= unused_ - step_;
      unused_ = step_;
    }
  }

  /// The buffer of a backlog that has drained, kept for the next backlog.
  byte_buffer spare_backlog;

private:
  [[gnu::noinline]] bool draw(std::size_t needed) noexcept {
    std::size_t before = drawn_.load();
    std::size_t granted = 0;
    do {
      granted = std::min(needed + step_, limit_ - before);
      if (granted < needed) {
        return false;
      }
    } while (!drawn_.compare_exchange_weak(before, before + granted));
    unused_ += granted;
    return true;
  }

  std::atomic<std::size_t>& drawn_;
  std::size_t limit_;
  std::size_t step_;
  std::size_t unused_ = 0;
};

} // namespace colloquy::detail
