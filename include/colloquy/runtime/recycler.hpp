#pragma once

#include <array>
#include <cstddef>
#include <new>

namespace colloquy::detail {

/// One worker's free lists, by size, for coroutine frames, sessions and other short-lived blocks. A
/// block may be freed on another thread than allocated it, and then joins that worker's lists.
class recycler {
public:
  recycler() = default;
  recycler(const recycler&) = delete;
  recycler& operator=(const recycler&) = delete;
  ~recycler() { clear(); }

  /// These use the calling worker's recycler; off the workers, plain `new` and `delete`.
  [[nodiscard]] static void* allocate(std::size_t size) {
    return granules_in(size) < size_classes ? allocate_granules(granules_in(size))
                                            : ::operator new(size);
  }
  static void deallocate(void* block, std::size_t size) noexcept {
    if (granules_in(size) < size_classes) {
      deallocate_granules(block, granules_in(size));
    } else {
      ::operator delete(block);
    }
  }

  void clear() noexcept;

private:
  /// Sizes are rounded to granules, and a block is one word longer than its granules. `malloc` puts
  /// a word before each block and rounds the sum to two words, so at these sizes it wastes nothing.
  static constexpr std::size_t granule = 2 * sizeof(void*);
  static constexpr std::size_t size_classes = (4096 / granule) + 1;
  static constexpr std::size_t max_kept_granules = (std::size_t{1} << 20) / granule;

  // Inline, because most sizes are constants.
  static constexpr std::size_t granules_in(std::size_t size) noexcept {
    return size < granule ? 1 : (size + sizeof(void*) - 1) / granule;
  }

  static constexpr std::size_t bytes_in(std::size_t granules) noexcept {
    return (granules * granule) + sizeof(void*);
  }

  static void* allocate_granules(std::size_t granules);
  static void deallocate_granules(void* block, std::size_t granules) noexcept;

  struct spare {
    spare* next;
  };
  std::array<spare*, size_classes> spares_{};
  std::size_t kept_granules_ = 0;
};

/// Derive from this to be allocated by the recycler.
struct recycled {
  // NOLINTNEXTLINE(*-new-delete-*,cert-dcl54-cpp): its partner is the sized delete
  static void* operator new(std::size_t size) { return recycler::allocate(size); }
  static void operator delete(void* block, std::size_t size) noexcept {
    recycler::deallocate(block, size);
  }

  // Without these, an over-aligned class would get the pair above.
  static void* operator new(std::size_t size, std::align_val_t alignment) {
    return ::operator new(size, alignment);
  }
  static void operator delete(void* block, std::align_val_t alignment) noexcept {
    ::operator delete(block, alignment);
  }
};

} // namespace colloquy::detail
