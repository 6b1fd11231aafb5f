#pragma once

#include <colloquy/runtime/stake.hpp>
#include <colloquy/support/fields.hpp>

#include <iterator>
#include <type_traits>

namespace colloquy::detail {

/// Notes that the endpoints in a message are leaving their holder, which their sessions' kills
/// should then no longer interrupt. It sees into fields, optionals, pointers and containers that
/// cannot be copied; an endpoint hidden otherwise changes hands when a coroutine takes it as a
/// parameter.
template <class T> void hand_over([[maybe_unused]] const T& message) noexcept {
  if constexpr (stakeholder<T>) {
    if (stake* const held = colloquy_stake(message)) {
      held->change_hands();
    }
  } else if constexpr (std::is_trivially_destructible_v<T>) {
    return;
  } else if constexpr (requires {
                         requires !std::is_copy_constructible_v<typename T::value_type>;
                         std::begin(message);
                       }) {
    for (const auto& each : message) {
      hand_over(each);
    }
  } else if constexpr (std::is_copy_constructible_v<T>) {
    return;
  } else if constexpr (requires {
                         static_cast<bool>(message);
                         requires stakeholder<std::remove_cvref_t<decltype(*message)>>;
                       }) {
    if (message) {
      hand_over(*message);
    }
  } else if constexpr (has_fields<T>) {
    with_fields(message, [](const auto&... each) { (hand_over(each), ...); });
  }
}

} // namespace colloquy::detail
