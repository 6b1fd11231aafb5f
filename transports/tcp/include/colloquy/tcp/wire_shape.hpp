#pragma once

// The shape of a type: what its values look like on the wire, in the notation of
// docs/wire-format.md. It names no C++ type, so every compiler writes it alike.

#include <colloquy/tcp/wire_kinds.hpp>

#include <string>
#include <type_traits>

namespace colloquy::detail {

/// `char` and `wchar_t` are signed on some machines only, so they travel without a sign.
template <class T> struct wire_integer : std::type_identity<T> {};
template <> struct wire_integer<char> : std::make_unsigned<char> {};
template <> struct wire_integer<wchar_t> : std::make_unsigned<wchar_t> {};

/// `Records` are the records that enclose `T`, innermost first.
template <class T, class... Records> std::string wire_shape();

template <class... Records, class... Parts>
std::string joined_shapes(type_list<Parts...> /*parts*/, [[maybe_unused]] char separator) {
  std::string all;
  ((all += separator, all += wire_shape<Parts, Records...>()), ...);
  return all.erase(0, 1);
}

template <class T, class... Records> std::string wire_shape() {
  constexpr wire_kind kind = kind_of<T>();
  [[maybe_unused]] const auto wrap = [](std::string open, const std::string& inner,
                                        const char* close) {
    return open.append(inner).append(close);
  };
  if constexpr (index_of<T, type_list<Records...>> != none) {
    return wrap("^", std::to_string(index_of<T, type_list<Records...>>), "");
  } else if constexpr (kind == wire_kind::record || kind == wire_kind::tuple) {
    return wrap("(", joined_shapes<T, Records...>(parts_of<T>{}, ','), ")");
  } else {
    const std::string parts =
        joined_shapes<Records...>(parts_of<T>{}, kind == wire_kind::map ? ':' : '|');
    // clang-format off
    if constexpr (kind == wire_kind::boolean) { return "bool"; }
    else if constexpr (kind == wire_kind::integer) { return wrap(std::is_signed_v<typename wire_integer<T>::type> ? "i" : "u", std::to_string(8 * sizeof(T)), ""); }
    else if constexpr (kind == wire_kind::real) { return wrap("f", std::to_string(8 * sizeof(T)), ""); }
    else if constexpr (kind == wire_kind::string) { return "str"; }
    else if constexpr (kind == wire_kind::bytes && is_std_array<T>) { return wrap("bin", std::to_string(std::tuple_size_v<T>), ""); }
    else if constexpr (kind == wire_kind::bytes) { return "bin"; }
    else if constexpr (kind == wire_kind::duration) { return wrap(parts + '*' + std::to_string(T::period::num) + '/', std::to_string(T::period::den), "s"); }
    else if constexpr (kind == wire_kind::time_point) { return wrap("@", parts, ""); }
    else if constexpr (kind == wire_kind::optional) { return wrap("?", parts, ""); }
    else if constexpr (kind == wire_kind::variant) { return wrap("<", parts, ">"); }
    else if constexpr (kind == wire_kind::array) { return wrap("[", parts + ';' + std::to_string(std::tuple_size_v<T>), "]"); }
    else if constexpr (kind == wire_kind::map) { return wrap("{", parts, "}"); }
    else if constexpr (kind == wire_kind::sequence) { return wrap("[", parts, "]"); }
    else { return wrap("", parts, ""); }
    // clang-format on
  }
}

} // namespace colloquy::detail
