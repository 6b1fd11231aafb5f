#pragma once

// The memory of a coroutine's frame. C++20 does not tell a promise's `operator new` how the frame
// must be aligned, so it is found out here. Size and alignment are constants in each coroutine, and
// a frame that needs nothing special pays nothing.

#include <colloquy/runtime/recycler.hpp>

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace colloquy::detail {

// These, and the operators that call them, must be inlined into the coroutine even at -O0: clang's
// builtin answers for the function that it ends up in.

/// At least the alignment of the calling coroutine's frame, which has `size` bytes.
[[gnu::always_inline]] inline std::size_t frame_alignment([[maybe_unused]] std::size_t size) {
#if __has_builtin(__builtin_coro_align)
  return __builtin_coro_align();
#else
  // GCC's frame is a struct, so its size is a multiple of its alignment. Clang's is not.
  return size & (~size + 1);
#endif
}

[[gnu::always_inline]] inline void* allocate_frame(std::size_t size) {
  const std::size_t alignment = frame_alignment(size);
  if (alignment <= __STDCPP_DEFAULT_NEW_ALIGNMENT__) {
    return recycler::allocate(size);
  }
  // The gap before the frame is never empty, and stores the address of the block.
  void* const block = recycler::allocate(size + alignment);
  const std::size_t gap = alignment - (reinterpret_cast<std::uintptr_t>(block) & (alignment - 1));
  std::byte* const frame = static_cast<std::byte*>(block) + gap;
  std::memcpy(frame - sizeof(block), static_cast<const void*>(&block), sizeof(block));
  return frame;
}

[[gnu::always_inline]] inline void deallocate_frame(void* frame, std::size_t size) noexcept {
  const std::size_t alignment = frame_alignment(size);
  if (alignment <= __STDCPP_DEFAULT_NEW_ALIGNMENT__) {
    recycler::deallocate(frame, size);
    return;
  }
  void* block = nullptr;
  std::memcpy(static_cast<void*>(&block), static_cast<std::byte*>(frame) - sizeof(block),
              sizeof(block));
  recycler::deallocate(block, size + alignment);
}

} // namespace colloquy::detail
