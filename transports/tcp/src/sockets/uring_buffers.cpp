#include "uring_buffers.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace colloquy::detail {
namespace {

constexpr unsigned spare_buffers = 14;
constexpr unsigned buffers_per_user = 2;

constexpr std::size_t buffer_ring_size = uring_buffers::most_buffers * sizeof(io_uring_buf);
constexpr std::size_t buffer_mapping_size =
    buffer_ring_size + (uring_buffers::most_buffers * uring_buffers::buffer_size);

} // namespace

bool uring_buffers::add_user() noexcept {
  if (refusing_ || !queue_.usable() || (memory_ == nullptr && !open())) {
    refusing_ = true;
    return false;
  }
  ++users_;
  while (provided_ < std::min(most_buffers, spare_buffers + (buffers_per_user * users_))) {
    give_back(provided_++);
  }
  return true;
}

void uring_buffers::give_back(unsigned id) noexcept {
  auto* const ring = static_cast<io_uring_buf_ring*>(memory_);
  io_uring_buf_ring_add(ring, address(id), buffer_size, static_cast<std::uint16_t>(id),
                        io_uring_buf_ring_mask(most_buffers), 0);
  io_uring_buf_ring_advance(ring, 1);
}

// Closing a ring ends its requests only some time later, so the kernel has to give up the buffers
// first. If it will not, they stay mapped, or it might write into whatever came in their place.
void uring_buffers::close() noexcept {
  refusing_ = true;
  void* const mapped = std::exchange(memory_, nullptr);
  if (mapped != nullptr && queue_.usable() &&
      io_uring_unregister_buf_ring(&queue_.ring(), group) == 0) {
    munmap(mapped, buffer_mapping_size);
  }
}

bool uring_buffers::open() noexcept {
  void* const mapped = mmap(nullptr, buffer_mapping_size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    return false;
  }
  // A child has no use for it, and a huge page would make a few buffers cost as much as all.
  madvise(mapped, buffer_mapping_size, MADV_DONTFORK);
  madvise(mapped, buffer_mapping_size, MADV_NOHUGEPAGE);
  io_uring_buf_reg wanted{};
  wanted.ring_addr = reinterpret_cast<std::uintptr_t>(mapped);
  wanted.ring_entries = most_buffers;
  wanted.bgid = group;
  // Kernels before 5.19 have no buffer rings.
  if (io_uring_register_buf_ring(&queue_.ring(), &wanted, 0) != 0) {
    munmap(mapped, buffer_mapping_size);
    return false;
  }
  memory_ = mapped;
  return true;
}

std::byte* uring_buffers::address(unsigned id) const noexcept {
  return static_cast<std::byte*>(memory_) + buffer_ring_size + (id * buffer_size);
}

} // namespace colloquy::detail
