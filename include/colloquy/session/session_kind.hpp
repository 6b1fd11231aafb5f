#pragma once

#include <colloquy/protocol/protocol.hpp>
#include <colloquy/protocol/table.hpp>
#include <colloquy/session/crashed.hpp>

#include <array>
#include <cstddef>
#include <new>
#include <string_view>
#include <type_traits>

namespace colloquy::detail {

/// What the runtime must know of a label's type.
struct payload_type {
  std::size_t size = 0;
  std::size_t alignment = 1;
  void (*destroy)(void*) noexcept = nullptr; ///< Null if the destructor is trivial.
  const void* identity = nullptr;
};

/// Its address stands for the type.
template <class Label> inline constexpr char identity_of = 0;

template <class Label> void destroy_payload(void* payload) noexcept {
  std::launder(static_cast<Label*>(payload))->~Label();
}

template <class Label> constexpr text only_declared() {
  return say("the message ", type_name<Label>, " is only declared; define it first, as in struct ",
             type_name<Label>, " {}");
}

template <class Label> constexpr payload_type payload_type_of() {
  if constexpr (!is_defined<Label>) {
    COLLOQUY_DETAIL_REFUSE(only_declared<Label>());
    return {};
  } else if constexpr (std::is_trivially_destructible_v<Label>) {
    return {sizeof(Label), alignof(Label), nullptr, &identity_of<Label>};
  } else {
    return {sizeof(Label), alignof(Label), &destroy_payload<Label>, &identity_of<Label>};
  }
}

/// What all the sessions of one protocol have in common: the protocol, with its types erased.
struct session_kind {
  std::string_view name;
  const protocol_view& protocol;
  plain_span<payload_type> payloads; ///< By label.
};

template <class Labels> inline constexpr std::array<payload_type, 0> payload_types{};
template <class... Labels>
inline constexpr std::array<payload_type, sizeof...(Labels)> payload_types<type_list<Labels...>>{
    payload_type_of<Labels>()...};

/// A protocol that was given no name of its own would be named by its whole text.
template <session_protocol P> consteval std::string_view protocol_name() {
  const std::string_view name = type_name<P>;
  return name.starts_with("protocol<") || name.starts_with("system<") ||
                 name.starts_with("replace<")
             ? "unnamed"
             : name;
}

template <session_protocol P>
inline constexpr session_kind session_kind_of{protocol_name<P>(), view_of<P>,
                                              payload_types<labels_of<P>>};

} // namespace colloquy::detail
