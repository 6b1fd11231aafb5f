#pragma once

// The span for headers that every program includes. To construct a `std::span`, the compiler checks
// the concepts of iterators and ranges, which takes it about 15 ms for each type of element.

#include <concepts>
#include <cstddef>
#include <string_view> // the lightest header with `enable_borrowed_range`
#include <type_traits>

namespace colloquy::detail {

template <class Reference, class T>
concept element_of =
    std::same_as<Reference, T&> || std::same_as<Reference, std::remove_const_t<T>&>;

/// Its members do what those of `std::span<T>` do, and it converts to one. It views no temporary.
template <class T> class span_of {
public:
  using value_type = std::remove_const_t<T>;

  constexpr span_of() noexcept = default;
  constexpr span_of(T* first, std::size_t size) noexcept : data_{first}, size_{size} {}
  template <class Range>
    requires requires(Range& all) {
      { *all.data() } -> element_of<T>;
    }
  // NOLINTNEXTLINE(*-explicit-*)
  constexpr span_of(Range& all) noexcept : data_{all.data()}, size_{all.size()} {}

  [[nodiscard]] constexpr std::size_t size() const noexcept { return size_; }
  [[nodiscard]] constexpr bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] constexpr T* data() const noexcept { return data_; }
  [[nodiscard]] constexpr T* begin() const noexcept { return data_; }
  [[nodiscard]] constexpr T* end() const noexcept { return data_ + size_; }
  [[nodiscard]] constexpr T& operator[](std::size_t index) const noexcept {
#ifdef _GLIBCXX_ASSERTIONS
    if (index >= size_) {
      __builtin_trap();
    }
#endif
    return data_[index];
  }
  [[nodiscard]] constexpr T& front() const noexcept { return (*this)[0]; }
  [[nodiscard]] constexpr T& back() const noexcept { return (*this)[size_ - 1]; }

private:
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

template <class T> using plain_span = span_of<const T>;

} // namespace colloquy::detail

/// \cond
template <class T>
inline constexpr bool std::ranges::enable_borrowed_range<colloquy::detail::span_of<T>> = true;
/// \endcond
