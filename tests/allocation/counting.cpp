// This program replaces the global allocator with one that counts.

#include "counting.hpp"

#include <cstdlib>
#include <new>

namespace {

constinit thread_local std::size_t allocations = 0;

} // namespace

[[gnu::noinline]] std::size_t allocations_here() { return allocations; }

#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define SANITIZER_OWNS_NEW
#endif
#endif

#if defined(SANITIZER_OWNS_NEW) || defined(__SANITIZE_ADDRESS__)
// NOLINTNEXTLINE(*-reserved-identifier,cert-dcl*,readability-identifier-naming)
extern "C" void __sanitizer_malloc_hook(const volatile void* /*block*/, std::size_t /*size*/) {
  ++allocations;
}
#else
// NOLINTBEGIN(*-no-malloc,*-owning-memory)
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* const block = std::malloc(size == 0 ? 1 : size)) {
    return block;
  }
  throw std::bad_alloc{};
}
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
  std::free(block);
}
// NOLINTEND(*-no-malloc,*-owning-memory)
#endif
