#pragma once

/// \file
/// What a receive yields.

#include <colloquy/runtime/stowed.hpp>

#include <cstddef>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy {

/// What a receive yields: `auto [message, next] = co_await std::move(s).recv();`. If the message is
/// larger than 256 KiB, this owns it on the heap and `message` is a reference.
template <class Label, class Next> struct [[nodiscard]] received {
  Label message; ///< The message.
  Next next;     ///< The endpoint in the state after it.
};

namespace detail {

/// Too large for a coroutine's variable: clang keeps some of those on the stack, and at -O0
/// reserves stack for them all. The limit is higher than `bulky`'s because users can tell the
/// difference.
template <class Label>
concept received_on_heap = bulky<Label> && sizeof(Label) > std::size_t{256} * 1024;

} // namespace detail

/// \cond
template <detail::received_on_heap Label, class Next> struct [[nodiscard]] received<Label, Next> {
private:
  detail::boxed<Label> kept_;

public:
  Label& message;
  Next next;

  received(detail::boxed<Label>&& kept, Next rest) noexcept
      : kept_{std::move(kept)}, message{*kept_}, next{std::move(rest)} {}
  received(received&& other) noexcept
      : kept_{std::move(other.kept_)}, message{kept_ ? *kept_ : other.message},
        next{std::move(other.next)} {}
  /// Builds this again, which is the only way to rebind `message`.
  received& operator=(received&& other) noexcept {
    if (this != &other) {
      std::destroy_at(this);
      std::construct_at(this, std::move(other));
    }
    return *this;
  }
  ~received() = default;

  template <std::size_t Index> auto& get() & noexcept {
    return std::get<Index>(std::tie(message, next));
  }
  template <std::size_t Index> const auto& get() const& noexcept {
    return std::get<Index>(std::tie(message, next));
  }
  template <std::size_t Index> auto&& get() && noexcept { return std::move(get<Index>()); }

  [[nodiscard]] auto colloquy_fields() const noexcept { return std::tie(kept_, next); }
};
/// \endcond

} // namespace colloquy

/// \cond
template <colloquy::detail::received_on_heap Label, class Next>
struct std::tuple_size<colloquy::received<Label, Next>> : std::integral_constant<std::size_t, 2> {};
template <std::size_t Index, colloquy::detail::received_on_heap Label, class Next>
struct std::tuple_element<Index, colloquy::received<Label, Next>>
    : std::conditional<Index == 0, Label, Next> {};
/// \endcond
