#include "this_thread.hpp"

#include <colloquy/runtime/recycler.hpp>

#include <new>
#include <utility>

// A kept block is poisoned, so that AddressSanitizer still sees a use after free. Its link is not,
// or the leak check would take the blocks behind it for lost.
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(block, size)
#define ASAN_UNPOISON_MEMORY_REGION(block, size)
#endif

namespace colloquy::detail {

void* recycler::allocate(std::size_t size) {
  const std::size_t index = (size + granule - 1) / granule;
  if (index < size_classes && this_worker != nullptr) {
    recycler& self = this_worker->blocks();
    if (spare* const block = self.spares_[index]) {
      ASAN_UNPOISON_MEMORY_REGION(block, index * granule);
      self.spares_[index] = block->next;
      self.kept_bytes_ -= index * granule;
      return block;
    }
  }
  return ::operator new(index * granule);
}

void recycler::deallocate(void* block, std::size_t size) noexcept {
  const std::size_t index = (size + granule - 1) / granule;
  if (index < size_classes && this_worker != nullptr) {
    recycler& self = this_worker->blocks();
    if (self.kept_bytes_ < max_kept_bytes) {
      self.spares_[index] = new (block) spare{self.spares_[index]};
      self.kept_bytes_ += index * granule;
      ASAN_POISON_MEMORY_REGION(self.spares_[index] + 1, (index * granule) - sizeof(spare));
      return;
    }
  }
  ::operator delete(block);
}

void recycler::clear() noexcept {
  for (spare*& first : spares_) {
    while (first != nullptr) {
      ::operator delete(std::exchange(first, first->next));
    }
  }
  kept_bytes_ = 0;
}

} // namespace colloquy::detail
