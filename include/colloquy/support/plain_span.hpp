#pragma once

// The span for code that runs during compilation. To construct a `std::span`, the compiler checks
// the concepts of iterators and ranges, which takes it about 15 ms for each type of element.

#include <concepts>
#include <cstddef>
#include <string_view> // the lightest header with `enable_borrowed_range`

namespace colloquy::detail {

/// Its members do what those of `std::span<const T>` do, and it converts to one. It views no
/// temporary.
template <class T> class plain_span {
public:
  using value_type = T;

  constexpr plain_span() noexcept = default;
  constexpr plain_span(const T* first, std::size_t size) noexcept : data_{first}, size_{size} {}
  template <class Range>
    requires requires(const Range& all) {
      { all.data() } -> std::same_as<const T*>;
    }
  // NOLINTNEXTLINE(*-explicit-*)
  constexpr plain_span(Range& all) noexcept : data_{all.data()}, size_{all.size()} {}

  [[nodiscard]] constexpr std::size_t size() const noexcept { return size_; }
  [[nodiscard]] constexpr bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] constexpr const T* data() const noexcept { return data_; }
  [[nodiscard]] constexpr const T* begin() const noexcept { return data_; }
  [[nodiscard]] constexpr const T* end() const noexcept { return data_ + size_; }
  [[nodiscard]] constexpr const T& operator[](std::size_t index) const noexcept {
#ifdef _GLIBCXX_ASSERTIONS
    if (index >= size_) {
      __builtin_trap();
    }
#endif
    return data_[index];
  }
  [[nodiscard]] constexpr const T& front() const noexcept { return (*this)[0]; }
  [[nodiscard]] constexpr const T& back() const noexcept { return (*this)[size_ - 1]; }

private:
  const T* data_ = nullptr;
  std::size_t size_ = 0;
};

} // namespace colloquy::detail

template <class T>
inline constexpr bool std::ranges::enable_borrowed_range<colloquy::detail::plain_span<T>> = true;
