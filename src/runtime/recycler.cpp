#include "this_thread.hpp"

#include <colloquy/runtime/recycler.hpp>

#include <new>
#include <utility>

// A kept block is poisoned, so that AddressSanitizer still sees a use after free. Its link is not,
// or the leak check would report the rest of the list as lost.
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(block, size)
#define ASAN_UNPOISON_MEMORY_REGION(block, size)
#endif

namespace colloquy::detail {

void* recycler::allocate_granules(std::size_t granules) {
  if (this_worker != nullptr) {
    recycler& self = this_worker->blocks();
    if (spare* const block = self.spares_[granules]) {
      ASAN_UNPOISON_MEMORY_REGION(block, bytes_in(granules));
      self.spares_[granules] = block->next;
      self.kept_granules_ -= granules;
      return block;
    }
  }
  return ::operator new(bytes_in(granules));
}

void recycler::deallocate_granules(void* block, std::size_t granules) noexcept {
  if (this_worker != nullptr) {
    recycler& self = this_worker->blocks();
    if (self.kept_granules_ < max_kept_granules) {
      self.spares_[granules] = new (block) spare{self.spares_[granules]};
      self.kept_granules_ += granules;
      ASAN_POISON_MEMORY_REGION(self.spares_[granules] + 1, bytes_in(granules) - sizeof(spare));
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
  kept_granules_ = 0;
}

} // namespace colloquy::detail
