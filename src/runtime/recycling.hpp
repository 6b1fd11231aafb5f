#pragma once

// Containers whose memory comes from the worker's recycler, for what each short session needs.

#include <colloquy/runtime/recycler.hpp>

#include <concepts>
#include <cstddef>
#include <list>
#include <memory>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// The allocator.
template <class T> struct recycling {
  using value_type = T;

  recycling() = default;
  template <class Other> recycling(const recycling<Other>& /*other*/) noexcept {}

  // NOLINTBEGIN(bugprone-sizeof-expression): the elements may well be pointers
  [[nodiscard]] static T* allocate(std::size_t count) {
    static_assert(alignof(T) <= __STDCPP_DEFAULT_NEW_ALIGNMENT__);
    return static_cast<T*>(recycler::allocate(count * sizeof(T)));
  }
  static void deallocate(T* block, std::size_t count) noexcept {
    recycler::deallocate(static_cast<void*>(block), count * sizeof(T));
  }
  // NOLINTEND(bugprone-sizeof-expression)

  bool operator==(const recycling&) const = default;
};

template <class T> using recycled_vector = std::vector<T, recycling<T>>;
template <class T> using recycled_list = std::list<T, recycling<T>>;

template <class T, class... Arguments>
  requires std::constructible_from<T, Arguments...>
std::shared_ptr<T> make_recycled(Arguments&&... arguments) {
  return std::allocate_shared<T>(recycling<T>{}, std::forward<Arguments>(arguments)...);
}

} // namespace colloquy::detail
