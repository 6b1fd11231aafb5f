#pragma once

/// \file
/// Moving a named value into an awaited call.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/text.hpp>
#include <colloquy/support/type_name.hpp>

#include <string_view>
#include <type_traits>
#include <utility>

namespace colloquy {
namespace detail {

/// What `take` returns: a reference to the value, which the callee moves from through `pass`.
template <class T> class [[nodiscard]] taken {
public:
  explicit taken(T& named) noexcept : named_{&named} {}
  [[nodiscard]] T&& get() const noexcept { return std::move(*named_); }

private:
  T* named_;
};

/// An argument as it is to be forwarded: the same, unless it came from `take`.
template <class Arg> Arg&& pass(Arg&& arg) noexcept { return std::forward<Arg>(arg); }
template <class T> T&& pass(taken<T>&& arg) noexcept { return arg.get(); }

template <class Arg> using passed = decltype(detail::pass(std::declval<Arg>()));
template <class Arg> using passed_value = std::decay_t<passed<Arg>>;

template <class T> consteval bool is_closure() {
  const std::string_view name = type_name<T>;
  return name.starts_with("<lambda(");
}

/// An argument, as a forwarding reference deduces it, that this compiler would corrupt in a
/// `co_await` expression. `std::move(named)` is harmless, but cannot be told from a temporary.
template <class Arg>
concept miscompiled_when_awaited =
    miscompiles_awaited_temporaries && !std::is_reference_v<Arg> &&
    !std::is_trivially_destructible_v<Arg> && (std::is_aggregate_v<Arg> || is_closure<Arg>());

/// Whether this compiler passes all of `Args` safely. Fails to compile, with the cure, if not.
template <class... Args> consteval bool safe_to_await() {
  static_assert(!(... || (miscompiled_when_awaited<Args> && std::is_aggregate_v<Args>)),
                "GCC 12 corrupts an aggregate temporary inside co_await: write "
                "send<Label>(fields...), or name the value and pass colloquy::take(name)");
  static_assert(
      !(... || (miscompiled_when_awaited<Args> && !std::is_aggregate_v<Args>)),
      "GCC 12 corrupts a temporary lambda that owns its captures inside co_await: capture "
      "with [&], or name the lambda and pass colloquy::take(name)");
  return true;
}

} // namespace detail

/// Moves from `named` into a step, `close`, `push` or `offload`. Use it in place of `std::move`,
/// which these refuse for aggregates and lambdas on GCC 12 because it looks like a temporary.
template <class T>
  requires(!std::is_const_v<T>)
detail::taken<T> take(T& named) noexcept {
  return detail::taken<T>{named};
}

} // namespace colloquy
