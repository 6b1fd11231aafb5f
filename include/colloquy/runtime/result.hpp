#pragma once

/// \file
/// Failures as values.

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/operation.hpp>

#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy {

/// A `T`, or the `session_error` that stood in its way. For `void` the value is `std::monostate`.
template <class T> class [[nodiscard("this may hold an error")]] result {
public:
  /// The type of the value.
  using value_type = detail::value_of<T>;

  /// A success.
  result(std::in_place_t /*success*/, value_type&& value)
      : state_{std::in_place_index<0>, std::move(value)} {}
  /// A failure.
  explicit result(const session_error& error) : state_{std::in_place_index<1>, error} {}

  /// Whether there is a value.
  [[nodiscard]] bool has_value() const noexcept { return state_.index() == 0; }
  /// \copydoc has_value
  explicit operator bool() const noexcept { return has_value(); }

  /// \name The value
  /// @{

  /// Throws the error if there is no value.
  [[nodiscard]] value_type& value() & { return checked(*this); }
  [[nodiscard]] const value_type& value() const& { return checked(*this); }
  [[nodiscard]] value_type&& value() && { return std::move(checked(*this)); }
  value_type& operator*() & { return checked(*this); }
  const value_type& operator*() const& { return checked(*this); }
  value_type&& operator*() && { return std::move(checked(*this)); }
  value_type* operator->() { return &checked(*this); }
  const value_type* operator->() const { return &checked(*this); }
  /// @}

  /// Throws `std::bad_variant_access` if there is a value.
  [[nodiscard]] const session_error& error() const { return std::get<1>(state_); }

  /// \cond
  [[nodiscard]] const auto& colloquy_wrapped() const noexcept { return state_; }
  /// \endcond

private:
  template <class Self> static auto& checked(Self& self) {
    if (!self.has_value()) {
      throw session_error{self.error()};
    }
    return std::get<0>(self.state_);
  }

  std::variant<value_type, session_error> state_;
};

namespace detail {

/// The operation that `as_result` returns.
template <operation Op> class [[nodiscard("a step does nothing until it is awaited")]] caught {
public:
  explicit caught(Op&& op) : op_{std::move(op)} {}

  [[nodiscard]] const Op& colloquy_wrapped() const noexcept { return op_; }

  void colloquy_nest() noexcept
    requires requires(Op& inner) { inner.colloquy_nest(); }
  {
    op_.colloquy_nest();
  }

  bool colloquy_start(fiber& runner) {
    try {
      return op_.colloquy_start(runner);
    } catch (const session_error& error) {
      early_.emplace(error);
      return runner.go_on();
    }
  }

  result<result_of<Op>> colloquy_finish(fiber& runner) {
    if (early_) {
      return result<result_of<Op>>{*early_};
    }
    // An exception takes microseconds, and a step can do without.
    if constexpr (requires { op_.colloquy_failed(); }) {
      if (op_.colloquy_failed()) {
        return result<result_of<Op>>{op_.colloquy_error()};
      }
    }
    try {
      if constexpr (std::is_void_v<result_of<Op>>) {
        op_.colloquy_finish(runner);
        return {std::in_place, {}};
      } else {
        return {std::in_place, detail::unstow(stowing<Op>{op_}.colloquy_finish(runner))};
      }
    } catch (const session_error& error) {
      return result<result_of<Op>>{error};
    }
  }

private:
  Op op_;
  std::optional<session_error> early_;
};

} // namespace detail

/// Awaiting this awaits `step`, which may also be a task or a sleep, and yields a `result` where
/// that would throw a `session_error`. Other exceptions pass.
template <detail::operation Step> detail::caught<Step> as_result(Step step) {
  return detail::caught<Step>{std::move(step)};
}

} // namespace colloquy
