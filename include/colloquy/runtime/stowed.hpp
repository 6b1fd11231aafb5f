#pragma once

// Keeps large values off the stack. Steps, tasks and temporaries all pass through the stack, and a
// message may be larger than a worker's whole stack. So a *bulky* value is `boxed` on the heap on
// its way. For any other type, `stowed<T>` is `T`, and costs nothing.

#include <colloquy/runtime/port_base.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/maybe.hpp>

#include <cstddef>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

inline constexpr std::size_t most_bytes_on_stack = 8192;

template <class T>
concept bulky = std::is_object_v<T> && sizeof(T) > most_bytes_on_stack;

/// A value on the heap, or none.
template <class T> class boxed {
public:
  boxed() = default;
  /// What `make` returns is built where it will stay.
  template <class Make>
  boxed(std::in_place_t /*build*/, Make&& make) : value_{new T(std::forward<Make>(make)())} {}

  /// During a handover this moves the value itself, which is how endpoints in it show themselves.
  boxed(boxed&& other) noexcept : value_{std::move(other.value_)} {
    if constexpr (!std::is_copy_constructible_v<T> && std::is_move_constructible_v<T>) {
      if (on_port_moved != nullptr && value_) {
        value_ = std::make_unique<T>(std::move(*value_));
      }
    }
  }
  boxed& operator=(boxed&& other) noexcept {
    value_ = std::move(boxed{std::move(other)}.value_);
    return *this;
  }
  ~boxed() = default;

  template <class... Args> void emplace(Args&&... args) {
    value_ = std::make_unique<T>(std::forward<Args>(args)...);
  }

  void reset() noexcept { value_.reset(); }

  explicit operator bool() const noexcept { return value_ != nullptr; }
  T& operator*() const noexcept { return *value_; }
  [[nodiscard]] const std::unique_ptr<T>& colloquy_wrapped() const noexcept { return value_; }

private:
  std::unique_ptr<T> value_;
};

/// These stand in for a `T`, an optional `T`, a `maybe<T>` and a parameter of type `T`.
template <class T> using stowed = std::conditional_t<bulky<T>, boxed<T>, T>;
template <class T> using stowed_optional = std::conditional_t<bulky<T>, boxed<T>, std::optional<T>>;
template <class T> using stowed_maybe = std::conditional_t<bulky<T>, boxed<T>, maybe<T>>;
template <class T> using sink = std::conditional_t<bulky<T>, T&&, T>;

/// What `make` returns.
template <class Make>
COLLOQUY_DETAIL_HOT inline stowed<std::invoke_result_t<Make&>> stow(Make make) {
  if constexpr (bulky<std::invoke_result_t<Make&>>) {
    return {std::in_place, make};
  } else {
    return make();
  }
}

/// A `T` built from `args`.
template <class T, class... Args> COLLOQUY_DETAIL_HOT inline stowed<T> stow_new(Args&&... args) {
  if constexpr (bulky<T>) {
    return {std::in_place, [&] { return construct<T>(std::forward<Args>(args)...); }};
  } else {
    return construct<T>(std::forward<Args>(args)...);
  }
}

/// Puts what `make` returns into a `stowed_optional`.
template <class T, class Make> void stow_in(std::optional<T>& place, Make make) {
  place.emplace(make());
}
template <class T, class Make> void stow_in(boxed<T>& place, Make make) {
  place = {std::in_place, make};
}

/// The value that `kept` stands for.
template <class T> COLLOQUY_DETAIL_HOT inline T&& unstow(T&& kept) noexcept {
  return static_cast<T&&>(kept);
}
template <class T> T& unstow(boxed<T>& kept) noexcept { return *kept; }
template <class T> const T& unstow(const boxed<T>& kept) noexcept { return *kept; }
template <class T> T&& unstow(boxed<T>&& kept) noexcept { return std::move(*kept); }

} // namespace colloquy::detail
