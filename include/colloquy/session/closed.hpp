#pragma once

/// \file
/// The proof that a role reached its end.

#include <colloquy/runtime/operation.hpp>

#include <concepts>
#include <exception>
#include <type_traits>
#include <utility>

namespace colloquy {
namespace detail {
struct prover;
} // namespace detail

/// What `close` yields and a `role<T>` must return: a `T`, and proof that the session has closed.
template <class T = void> class [[nodiscard("a role must co_return this")]] closed {
public:
  /// The type of the value; `std::monostate` for `void`.
  using value_type = detail::value_of<T>;

  /// \name Moving
  /// @{

  /// A proof can be moved, but not copied.
  closed(closed&&) = default;            // NOLINT(*-noexcept-move-*): as the value's is
  closed& operator=(closed&&) = default; // NOLINT(*-noexcept-move-*)
  ~closed() = default;
  /// @}

  /// \name The value
  /// @{

  /// What was given to `close`.
  [[nodiscard]] value_type& value() & noexcept { return detail::unstow(value_); }
  [[nodiscard]] const value_type& value() const& noexcept { return detail::unstow(value_); }
  [[nodiscard]] value_type&& value() && noexcept { return detail::unstow(std::move(value_)); }
  /// @}

  /// \cond
  using colloquy_proof = T;
  [[nodiscard]] const auto& colloquy_wrapped() const noexcept { return value_; }
  /// \endcond

private:
  friend detail::prover;
  explicit closed(detail::stowed<value_type>&& kept) : value_(std::move(kept)) {}

  detail::stowed<value_type> value_;
};

/// What `serve` yields when every handler loops. There is no such value, because only a kill ends
/// the loop; so any task or role may return it.
class never {
public:
  never() = delete;
  /// \cond
  // NOLINTNEXTLINE(*-explicit-*): it stands for any type
  template <class T> [[noreturn]] operator T() const noexcept { std::terminate(); }
  /// \endcond

private:
  [[maybe_unused]] char not_an_aggregate_;
};

namespace detail {

/// The only maker of a `closed`. That is called a *proof* because a role can get one only from a
/// `close` that succeeded, its own or that of a role that it awaited.
struct prover {
  /// `value` may be `stowed`.
  template <class T, class Value> static closed<T> prove(Value&& value) {
    if constexpr (bulky<std::remove_reference_t<Value>>) {
      return closed<T>{detail::stow_new<T>(std::forward<Value>(value))};
    } else {
      return closed<T>{std::forward<Value>(value)};
    }
  }
};

} // namespace detail
} // namespace colloquy
