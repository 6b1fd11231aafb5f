#pragma once

// The vector for code that runs during compilation. Each program instantiates it for some fifty
// types, and `std::vector` takes the compiler several times as long, both to instantiate and to
// evaluate. Under `_GLIBCXX_DEBUG`, that of libstdc++ 12 is not `constexpr` at all.

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <type_traits>
#include <utility>

// A macro, because each call adds to the time that a compiler takes to evaluate a protocol.
#ifdef _GLIBCXX_ASSERTIONS
#define COLLOQUY_DETAIL_IN_BOUNDS(index) ((index) < size_ ? (index) : (__builtin_trap(), size_))
#else
#define COLLOQUY_DETAIL_IN_BOUNDS(index) (index)
#endif

namespace colloquy::detail {

/// Its members do what those of `std::vector` do. Moving a `T` must not throw.
template <class T> class plain_vector {
public:
  using value_type = T;
  using iterator = T*;
  using const_iterator = const T*;

  constexpr plain_vector() noexcept = default;
  constexpr explicit plain_vector(std::size_t count) : plain_vector() { resize(count); }
  constexpr plain_vector(std::size_t count, const T& value) : plain_vector() {
    resize(count, value);
  }
  constexpr plain_vector(std::initializer_list<T> values)
      : plain_vector(values.begin(), values.end()) {}
  template <class Iterator>
    requires(!std::is_integral_v<Iterator>)
  constexpr plain_vector(Iterator first, Iterator last) : plain_vector() {
    reserve(static_cast<std::size_t>(last - first));
    for (; first != last; ++first) {
      std::construct_at(data_ + size_, *first);
      ++size_;
    }
  }
  constexpr plain_vector(const plain_vector& other) : plain_vector(other.begin(), other.end()) {}
  constexpr plain_vector(plain_vector&& other) noexcept { swap(other); }
  constexpr plain_vector& operator=(const plain_vector& other) {
    if (this != &other) {
      plain_vector copy(other);
      swap(copy);
    }
    return *this;
  }
  constexpr plain_vector& operator=(plain_vector&& other) noexcept {
    plain_vector taken(std::move(other));
    swap(taken);
    return *this;
  }
  constexpr ~plain_vector() {
    if (data_ != nullptr) {
      clear();
      std::allocator<T>{}.deallocate(data_, capacity_);
    }
  }

  [[nodiscard]] constexpr std::size_t size() const noexcept { return size_; }
  [[nodiscard]] constexpr bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] constexpr T* data() noexcept { return data_; }
  [[nodiscard]] constexpr const T* data() const noexcept { return data_; }
  [[nodiscard]] constexpr T* begin() noexcept { return data_; }
  [[nodiscard]] constexpr const T* begin() const noexcept { return data_; }
  [[nodiscard]] constexpr T* end() noexcept { return data_ + size_; }
  [[nodiscard]] constexpr const T* end() const noexcept { return data_ + size_; }
  [[nodiscard]] constexpr T& operator[](std::size_t index) noexcept {
    return data_[COLLOQUY_DETAIL_IN_BOUNDS(index)];
  }
  [[nodiscard]] constexpr const T& operator[](std::size_t index) const noexcept {
    return data_[COLLOQUY_DETAIL_IN_BOUNDS(index)];
  }
  [[nodiscard]] constexpr T& front() noexcept {
    return data_[COLLOQUY_DETAIL_IN_BOUNDS(std::size_t{0})];
  }
  [[nodiscard]] constexpr const T& front() const noexcept {
    return data_[COLLOQUY_DETAIL_IN_BOUNDS(std::size_t{0})];
  }
  [[nodiscard]] constexpr T& back() noexcept { return data_[COLLOQUY_DETAIL_IN_BOUNDS(size_ - 1)]; }
  [[nodiscard]] constexpr const T& back() const noexcept {
    return data_[COLLOQUY_DETAIL_IN_BOUNDS(size_ - 1)];
  }

  /// Takes a copy first, because `value` may be one of its own.
  constexpr void push_back(T value) {
    make_room(size_ + 1);
    std::construct_at(data_ + size_, static_cast<T&&>(value));
    ++size_;
  }
  template <class... Args>
    requires std::is_constructible_v<T, Args...>
  constexpr T& emplace_back(Args&&... args) {
    push_back(T(static_cast<Args&&>(args)...));
    return back();
  }
  constexpr void pop_back() noexcept { shrink_to(size_ - 1); }
  constexpr void clear() noexcept { shrink_to(0); }

  constexpr void resize(std::size_t count) {
    shrink_to(count);
    for (make_room(count); size_ < count; ++size_) {
      std::construct_at(data_ + size_);
    }
  }
  constexpr void resize(std::size_t count, T value) { // NOLINT(*-value-param): as in `push_back`
    shrink_to(count);
    for (make_room(count); size_ < count; ++size_) {
      std::construct_at(data_ + size_, value);
    }
  }

  /// The new ones must not be its own.
  template <class Iterator> constexpr void insert(T* place, Iterator first, Iterator last) {
    plain_vector rest(place, end());
    erase(place, end());
    for (; first != last; ++first) {
      push_back(*first);
    }
    for (T& each : rest) {
      push_back(static_cast<T&&>(each));
    }
  }
  constexpr void erase(T* first, T* last) noexcept {
    for (T* const stop = end(); last != stop && first != last; ++first, ++last) {
      *first = static_cast<T&&>(*last);
    }
    shrink_to(size_ - static_cast<std::size_t>(last - first));
  }
  constexpr void erase(T* place) noexcept { erase(place, place + 1); }

  constexpr void reserve(std::size_t capacity) {
    if (capacity <= capacity_) {
      return;
    }
    T* const larger = std::allocator<T>{}.allocate(capacity);
    for (std::size_t i = 0; i < size_; ++i) {
      std::construct_at(larger + i, static_cast<T&&>(data_[i]));
      data_[i].~T();
    }
    if (data_ != nullptr) {
      std::allocator<T>{}.deallocate(data_, capacity_);
    }
    data_ = larger;
    capacity_ = capacity;
  }

  constexpr void swap(plain_vector& other) noexcept {
    data_ = std::exchange(other.data_, data_);
    size_ = std::exchange(other.size_, size_);
    capacity_ = std::exchange(other.capacity_, capacity_);
  }

  [[nodiscard]] constexpr bool operator==(const plain_vector& other) const {
    std::size_t same = 0;
    while (same < size_ && same < other.size_ && data_[same] == other.data_[same]) {
      ++same;
    }
    return same == size_ && same == other.size_;
  }

private:
  constexpr void make_room(std::size_t count) {
    if (count > capacity_) {
      constexpr std::size_t least = 4;
      const std::size_t doubled = capacity_ < least ? least : 2 * capacity_;
      reserve(count > doubled ? count : doubled);
    }
  }

  constexpr void shrink_to(std::size_t count) noexcept {
    if constexpr (std::is_trivially_destructible_v<T>) {
      size_ = count < size_ ? count : size_;
    }
    while (size_ > count) {
      data_[--size_].~T();
    }
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

} // namespace colloquy::detail

#undef COLLOQUY_DETAIL_IN_BOUNDS
