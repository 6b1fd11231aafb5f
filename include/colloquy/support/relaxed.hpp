#pragma once

// Relaxed accesses, for the path of one message. GCC takes any atomic access for a change to all of
// memory, and afterwards loads again whatever it had from a coroutine's frame. It compiles a
// volatile access of a word to the same instruction, and does not.

#include <colloquy/support/compiler.hpp>

#include <atomic>
#include <type_traits>

namespace colloquy::detail {

#if defined(__GNUC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
template <class T> COLLOQUY_DETAIL_HOT inline T load_relaxed(const std::atomic<T>& word) noexcept {
  static_assert(sizeof(word) == sizeof(T) && sizeof(T) <= sizeof(void*));
  return *reinterpret_cast<const volatile T*>(&word);
}

template <class T>
COLLOQUY_DETAIL_HOT inline void store_relaxed(std::atomic<T>& word,
                                              std::type_identity_t<T> value) noexcept {
  static_assert(sizeof(word) == sizeof(T) && sizeof(T) <= sizeof(void*));
  *reinterpret_cast<volatile T*>(&word) = value;
}
#else
template <class T> COLLOQUY_DETAIL_HOT inline T load_relaxed(const std::atomic<T>& word) noexcept {
  return word.load(std::memory_order_relaxed);
}

template <class T>
COLLOQUY_DETAIL_HOT inline void store_relaxed(std::atomic<T>& word,
                                              std::type_identity_t<T> value) noexcept {
  word.store(value, std::memory_order_relaxed);
}
#endif

} // namespace colloquy::detail
