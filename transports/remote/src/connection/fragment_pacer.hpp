#pragma once

#include <colloquy/runtime/worker.hpp>
#include <frames/frames.hpp>

#include <algorithm>
#include <chrono>
#include <cstddef>

namespace colloquy::detail {

/// Knows whether a connection's last fragment has left, and chooses the size of the next: large
/// ones save system calls, but on a slow link other frames would wait long behind them.
class fragment_pacer {
public:
  explicit fragment_pacer(const worker& home) noexcept : home_{home} {}

  [[nodiscard]] bool idle() const noexcept { return left_ == 0; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  /// A fragment ends `backlog` bytes from here.
  void on_queued(std::size_t backlog) noexcept {
    left_ = backlog;
    queued_at_ = home_.now();
    if (idle()) {
      resize();
    }
  }

  void on_written(std::size_t count) noexcept {
    if (idle()) {
      return;
    }
    left_ -= std::min(count, left_);
    if (idle()) {
      resize();
    }
  }

private:
  static constexpr std::size_t least_size = std::size_t{16} * 1024;
  static constexpr duration longest_wait = std::chrono::milliseconds{2};

  void resize() noexcept {
    size_ = home_.now() - queued_at_ > longest_wait ? std::max(size_ / 2, least_size)
                                                    : std::min(size_ * 2, max_fragment_size);
  }

  const worker& home_;
  std::size_t size_ = 4 * least_size;
  std::size_t left_ = 0;
  instant queued_at_{};
};

} // namespace colloquy::detail
