#pragma once

#include <shm/ring.hpp>

#include <cstddef>
#include <memory>
#include <vector>

/// The memory of a ring, in two blocks of the heap, so that a sanitizer guards the ends of both.
class private_ring {
public:
  explicit private_ring(std::size_t bulk_size) : bulk_(bulk_size) {}

  [[nodiscard]] colloquy::detail::ring view() { return {head_.get(), bulk_}; }

private:
  std::unique_ptr<colloquy::detail::ring_head> head_ =
      std::make_unique<colloquy::detail::ring_head>();
  std::vector<std::byte> bulk_;
};
