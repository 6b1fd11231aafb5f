#pragma once

// The shape of a type: what its values look like on the wire, in the notation of
// docs/wire-format.md. It names no C++ type, so every compiler writes it alike.

#include <colloquy/remote/wire_kinds.hpp>

#include <string>
#include <type_traits>

namespace colloquy::detail {

/// `char` and `wchar_t` are signed on some machines only, so they travel without a sign.
template <class T> struct wire_integer : std::type_identity<T> {};
template <> struct wire_integer<char> : std::make_unsigned<char> {};
template <> struct wire_integer<wchar_t> : std::make_unsigned<wchar_t> {};

/// A place within a type. `Records` are the records that enclose it, and `Others` the other types
/// that do within the last of those, both innermost first. Unless `Exact`, the shape is that of a
/// protocol's description, in which a ring is a sequence.
template <bool Exact, class Records = type_list<>, class Others = type_list<>> struct shape_at {
  template <class... Parts>
  static std::string of_each(type_list<Parts...> /*parts*/, [[maybe_unused]] char separator) {
    std::string all;
    ((all += separator, all += of<Parts>()), ...);
    return all.erase(0, 1);
  }

  template <class T> static std::string of() {
    constexpr wire_kind kind = kind_of<T>();
    if constexpr (index_of<T, Records> != none) {
      return wrap("^", std::to_string(index_of<T, Records>), "");
    } else if constexpr (index_of<T, Others> != none) {
      return wrap("~", std::to_string(index_of<T, Others>), "");
    } else if constexpr (kind == wire_kind::record || kind == wire_kind::tuple) {
      return wrap("(", shape_at<Exact, concat<type_list<T>, Records>>::of_each(parts_of<T>{}, ','),
                  ")");
    } else {
      return around<T>(shape_at<Exact, Records, concat<type_list<T>, Others>>::of_each(
          parts_of<T>{}, kind == wire_kind::map ? ':' : '|'));
    }
  }

private:
  static std::string wrap(std::string open, const std::string& inner, const char* close) {
    return open.append(inner).append(close);
  }

  template <class T> static std::string around([[maybe_unused]] const std::string& parts) {
    constexpr wire_kind kind = kind_of<T>();
    // clang-format off
    if constexpr (kind == wire_kind::boolean) { return "bool"; }
    else if constexpr (kind == wire_kind::integer) { return wrap(std::is_signed_v<typename wire_integer<T>::type> ? "i" : "u", std::to_string(8 * sizeof(T)), ""); }
    else if constexpr (kind == wire_kind::real) { return wrap("f", std::to_string(8 * sizeof(T)), ""); }
    else if constexpr (kind == wire_kind::string) { return "str"; }
    else if constexpr (kind == wire_kind::binary && is_std_array<T>) { return wrap("bin", std::to_string(std::tuple_size_v<T>), ""); }
    else if constexpr (kind == wire_kind::binary) { return "bin"; }
    else if constexpr (kind == wire_kind::interval) { return wrap(parts + '*' + std::to_string(T::period::num) + '/', std::to_string(T::period::den), "s"); }
    else if constexpr (kind == wire_kind::timestamp) { return wrap("@", parts, ""); }
    else if constexpr (kind == wire_kind::optional) { return wrap("?", parts, ""); }
    else if constexpr (kind == wire_kind::variant) { return wrap("<", parts, ">"); }
    else if constexpr (kind == wire_kind::array) { return wrap("[", parts + ';' + std::to_string(std::tuple_size_v<T>), "]"); }
    else if constexpr (kind == wire_kind::map) { return wrap("{", parts, "}"); }
    else if constexpr (kind == wire_kind::ring && Exact) { return wrap("ring[", parts, "]"); }
    else if constexpr (kind == wire_kind::sequence || kind == wire_kind::ring) { return wrap("[", parts, "]"); }
    else if constexpr (kind == wire_kind::protobuf) { return wrap("proto:", protobuf_wire<T>::name(), ""); }
    else { return parts; }
    // clang-format on
  }
};

template <class T> std::string wire_shape() { return shape_at<true>::of<T>(); }

// A protocol's description has a shape for each label, even one that stays inside a node, and its
// fingerprint must never change. So a type that it once called `local` is called so for good.

template <class T> consteval bool has_described_shape() {
  if constexpr (kind_of<T>() == wire_kind::cannot_travel || kind_of<T>() == wire_kind::protobuf) {
    return false;
  } else {
    return kind_of<T>() == wire_kind::custom || !outgrows_its_base<T>;
  }
}

template <class Types> inline constexpr bool all_described = false;
template <class... Types>
inline constexpr bool all_described<type_list<Types...>> =
    first_true<sizeof...(Types)>({!has_described_shape<Types>()...}) == none;

template <class Types> inline constexpr bool any_ring = false;
template <class... Types>
inline constexpr bool any_ring<type_list<Types...>> =
    first_true<sizeof...(Types)>({(kind_of<Types>() == wire_kind::ring)...}) != none;

/// The shape of `T` in a description. Any type has one.
template <class T> std::string described_shape() {
  if constexpr (!all_described<types_in<T>>) {
    return "local";
  } else {
    return shape_at<!any_ring<types_in<T>>>::template of<T>();
  }
}

} // namespace colloquy::detail
