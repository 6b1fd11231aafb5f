// This program replaces the global allocator with one that counts, unless a sanitizer does that.

#include "heap.hpp"

#include <cstdlib>
#include <new>

#ifdef SANITIZER_OWNS_NEW
extern "C" std::size_t __sanitizer_get_current_allocated_bytes();

std::ptrdiff_t heap_in_use() noexcept {
  return static_cast<std::ptrdiff_t>(__sanitizer_get_current_allocated_bytes());
}
#else
namespace {
constinit thread_local std::ptrdiff_t blocks_in_use = 0;
} // namespace

std::ptrdiff_t heap_in_use() noexcept { return blocks_in_use; }

[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* const block = std::malloc(size == 0 ? 1 : size)) {
    ++blocks_in_use;
    return block;
  }
  throw std::bad_alloc{};
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  const auto unit = static_cast<std::size_t>(alignment);
  if (void* const block = std::aligned_alloc(unit, ((size / unit) + 1) * unit)) {
    ++blocks_in_use;
    return block;
  }
  throw std::bad_alloc{};
}
[[gnu::noinline]] void operator delete(void* block) noexcept {
  blocks_in_use -= block != nullptr ? 1 : 0;
  std::free(block);
}
void operator delete(void* block, std::size_t /*size*/) noexcept { operator delete(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept {
  operator delete(block);
}
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  operator delete(block);
}
#endif
