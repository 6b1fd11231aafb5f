#pragma once

// The provided buffers of one ring: a pool from which the kernel picks a buffer each time that a
// multishot receive has bytes. Each such receive is a *user*. The pool needs no memory until its
// first user, and then grows with the number of users.

#include "uring_queue.hpp"

#include <codec/byte_buffer.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

class uring_buffers {
public:
  static constexpr std::uint16_t group = 0;
  static constexpr std::size_t buffer_size = 2048;
  static constexpr unsigned most_buffers = 1024;

  explicit uring_buffers(uring_queue& queue) noexcept : queue_{queue} {}
  uring_buffers(const uring_buffers&) = delete;
  uring_buffers& operator=(const uring_buffers&) = delete;
  ~uring_buffers() { close(); }

  /// Makes room for one more multishot receive. Returns false if there can be none.
  [[nodiscard]] bool add_user() noexcept;
  void remove_user() noexcept { --users_; }
  /// Has `add_user` fail from now on.
  void refuse_users() noexcept { refusing_ = true; }

  /// The buffer that a completion names. The kernel leaves it alone until `give_back`.
  [[nodiscard]] bytes contents(unsigned id) const noexcept { return {address(id), buffer_size}; }
  void give_back(unsigned id) noexcept;

  /// Must come before the ring is closed.
  void close() noexcept;

private:
  [[nodiscard]] bool open() noexcept;
  [[nodiscard]] std::byte* address(unsigned id) const noexcept;

  uring_queue& queue_;
  void* memory_ = nullptr; ///< The buffer ring, and then the buffers.
  unsigned provided_ = 0;
  unsigned users_ = 0;
  bool refusing_ = false;
};

} // namespace colloquy::detail
