#pragma once

// The shape of a type: what its values look like on the wire, in the notation of
// docs/wire-format.md. It names no C++ type, so every compiler writes it alike.

#include <colloquy/remote/field_names.hpp>
#include <colloquy/remote/wire_kinds.hpp>

#include <initializer_list>
#include <string>
#include <string_view>
#include <type_traits>

namespace colloquy::detail {

/// `char` and `wchar_t` are signed on some machines only, so they travel without a sign.
template <class T> struct wire_integer : std::type_identity<T> {};
template <> struct wire_integer<char> : std::make_unsigned<char> {};
template <> struct wire_integer<wchar_t> : std::make_unsigned<wchar_t> {};

/// "(a=A,b=B)". `names` are as `field_names` has them.
std::string shape_of_fields(std::string_view names, std::initializer_list<std::string> shapes);

/// A place within a type. `Records` are the records that enclose it, and `Others` the other types
/// that do within the last of those, both innermost first.
template <class Records = type_list<>, class Others = type_list<>> struct shape_at {
  template <class... Parts>
  static std::string of_each(type_list<Parts...> /*parts*/, [[maybe_unused]] char separator) {
    std::string all;
    ((all += separator, all += of<Parts>()), ...);
    return all.erase(0, 1);
  }

  template <class... Parts>
  static std::string of_fields(type_list<Parts...> /*parts*/, std::string_view names) {
    return shape_of_fields(names, {of<Parts>()...});
  }

  template <class T> static std::string of() {
    constexpr wire_kind kind = kind_of<T>();
    if constexpr (index_of<T, Records> != none) {
      return wrap("^", std::to_string(index_of<T, Records>), "");
    } else if constexpr (index_of<T, Others> != none) {
      return wrap("~", std::to_string(index_of<T, Others>), "");
    } else if constexpr (kind == wire_kind::record) {
      return shape_at<concat<type_list<T>, Records>>::of_fields(parts_of<T>{},
                                                                field_names<T>.view());
    } else if constexpr (kind == wire_kind::tuple) {
      return shape_at<concat<type_list<T>, Records>>::of_fields(parts_of<T>{}, "");
    } else {
      return around<T>(shape_at<Records, concat<type_list<T>, Others>>::of_each(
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
    else if constexpr (kind == wire_kind::ring) { return wrap("ring[", parts, "]"); }
    else if constexpr (kind == wire_kind::sequence) { return wrap("[", parts, "]"); }
    else if constexpr (kind == wire_kind::protobuf) { return wrap("proto:", std::string{T::default_instance().GetTypeName()}, ""); }
    else { return parts; }
    // clang-format on
  }
};

template <class Types> inline constexpr bool all_have_shapes = false;
template <class... Types>
inline constexpr bool all_have_shapes<type_list<Types...>> =
    first_true<sizeof...(Types)>({(kind_of<Types>() == wire_kind::cannot_travel)...}) == none;

/// The shape of `T` with the names of its fields. Any type has one.
template <class T> std::string named_shape() {
  if constexpr (all_have_shapes<types_in<T>>) {
    return shape_at<>::of<T>();
  } else {
    return "local";
  }
}

/// `named` without the names, and the same as a description has it, in which a ring is a sequence.
std::string exact_shape(std::string_view named);
std::string described_shape(std::string_view named);

template <class T> std::string wire_shape() { return exact_shape(named_shape<T>()); }

// A protocol's description has a shape for each label, even one that stays inside a node, and its
// fingerprint must never change. So a type that release 1 describes as `local` stays so there.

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

/// The shape of `T` in a description. Any type has one.
template <class T> std::string described_shape() {
  return all_described<types_in<T>> ? described_shape(named_shape<T>()) : "local";
}

} // namespace colloquy::detail
