#pragma once

// The vector for code that runs during compilation. Each program instantiates it for some fifty
// types, and `std::vector` takes the compiler several times as long, both to instantiate and to
// evaluate. Under `_GLIBCXX_DEBUG`, that of libstdc++ 12 is not `constexpr` at all.
//
// For the same reason it calls nothing in the standard library. Its storage is an array from `new`,
// because `std::allocator` and `std::construct_at` cost more than all the rest of it.

#include <cstddef>
#include <initializer_list>
#include <type_traits>

// A macro, because each call adds to the time that a compiler takes to evaluate a protocol.
#ifdef _GLIBCXX_ASSERTIONS
#define COLLOQUY_DETAIL_IN_BOUNDS(index) ((index) < size_ ? (index) : (__builtin_trap(), size_))
#else
#define COLLOQUY_DETAIL_IN_BOUNDS(index) (index)
#endif

namespace colloquy::detail {

/// Its members do what those of `std::vector` do. Moving a `T` must not throw, and a `T` must have
/// a default constructor: the spare capacity holds default values.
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
  constexpr plain_vector(std::initializer_list<T> values) : plain_vector() {
    append(values.begin(), values.size());
  }
  template <class Iterator>
    requires(!std::is_integral_v<Iterator>)
  constexpr plain_vector(Iterator first, Iterator last) : plain_vector() {
    reserve(static_cast<std::size_t>(last - first));
    for (; first != last; ++first) {
      data_[size_++] = *first;
    }
  }
  constexpr plain_vector(const plain_vector& other) : plain_vector() {
    append(other.data_, other.size_);
  }
  constexpr plain_vector(plain_vector&& other) noexcept
      : data_{other.data_}, size_{other.size_}, capacity_{other.capacity_} {
    other.data_ = nullptr;
    other.size_ = other.capacity_ = 0;
  }
  constexpr plain_vector& operator=(plain_vector other) noexcept {
    swap(other);
    return *this;
  }
  constexpr ~plain_vector() { delete[] data_; }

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

  /// `value` is a copy, because the argument may be an element of this vector.
  constexpr void push_back(T value) {
    if (size_ == capacity_) {
      grow(size_ + 1);
    }
    data_[size_++] = static_cast<T&&>(value);
  }
  template <class... Args> constexpr T& emplace_back(Args&&... args) {
    push_back(T(static_cast<Args&&>(args)...));
    return back();
  }
  /// The new elements must not be in this vector.
  constexpr void append(const T* first, std::size_t count) {
    if (count > capacity_ - size_) {
      grow(size_ + count);
    }
    for (std::size_t i = 0; i < count; ++i) {
      data_[size_ + i] = first[i];
    }
    size_ += count;
  }
  constexpr void pop_back() noexcept { shrink_to(size_ - 1); }
  constexpr void clear() noexcept { shrink_to(0); }

  // NOLINTNEXTLINE(*-value-param): as in `push_back`
  constexpr void resize(std::size_t count, T value = T{}) {
    if (count < size_) {
      shrink_to(count);
    }
    for (reserve(count); size_ < count; ++size_) {
      data_[size_] = value;
    }
  }

  /// The new elements must not be in this vector.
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

  constexpr void reserve(std::size_t count) {
    if (count > capacity_) {
      grow(count);
    }
  }

  constexpr void swap(plain_vector& other) noexcept {
    T* const data = data_;
    const std::size_t size = size_;
    const std::size_t capacity = capacity_;
    data_ = other.data_;
    size_ = other.size_;
    capacity_ = other.capacity_;
    other.data_ = data;
    other.size_ = size;
    other.capacity_ = capacity;
  }

  [[nodiscard]] constexpr bool operator==(const plain_vector& other) const {
    std::size_t same = 0;
    while (same < size_ && same < other.size_ && data_[same] == other.data_[same]) {
      ++same;
    }
    return same == size_ && same == other.size_;
  }

private:
  constexpr void grow(std::size_t least) {
    const std::size_t capacity = least > 2 * capacity_ ? least : 2 * capacity_;
    T* const larger = new T[capacity];
    for (std::size_t i = 0; i < size_; ++i) {
      larger[i] = static_cast<T&&>(data_[i]);
    }
    delete[] data_;
    data_ = larger;
    capacity_ = capacity;
  }

  constexpr void shrink_to(std::size_t count) noexcept {
    if constexpr (!__is_trivially_copyable(T)) {
      for (std::size_t i = count; i < size_; ++i) {
        data_[i] = T{}; // GCC 12 leaves members of `T()` unset during compilation.
      }
    }
    size_ = count;
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

} // namespace colloquy::detail

#undef COLLOQUY_DETAIL_IN_BOUNDS
