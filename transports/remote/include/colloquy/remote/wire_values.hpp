#pragma once

// Encodes and decodes each kind of type but the containers, which wire_collections.hpp adds.

#include <colloquy/remote/msgpack_io.hpp>
#include <colloquy/remote/wire_kinds.hpp>
#include <colloquy/remote/wire_shape.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/support/type_name.hpp>

#include <cstddef>
#include <limits>
#include <memory>
#include <string>
#include <tuple>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <variant>

namespace colloquy::detail {

/// Each specialisation has the `encode` and `decode` of one kind of type.
template <class T, wire_kind Kind = kind_of<T>()> struct wire;

template <class T> void encode(encoder& out, const T& value) { wire<T>::encode(out, value); }
template <class T> T decode(decoder& in) { return wire<T>::decode(in); }

/// For a value that is to be moved into another.
template <class T> stowed<T> decode_stowed(decoder& in) {
  if constexpr (bulky<T>) {
    return {std::in_place, [&] { return wire<T>::decode(in); }};
  } else {
    return wire<T>::decode(in);
  }
}

template <class... Values> void encode_array(encoder& out, const Values&... values) {
  out.begin_array(sizeof...(Values));
  (detail::encode(out, values), ...);
  out.end();
}

/// While this lives, the encoder copies all that it is given, which may be a temporary.
class without_loans {
public:
  explicit without_loans(encoder& out) noexcept
      : out_{out}, allowed_{std::exchange(out.borrow, nullptr)} {}
  without_loans(const without_loans&) = delete;
  without_loans& operator=(const without_loans&) = delete;
  ~without_loans() { out_.borrow = allowed_; }

private:
  encoder& out_;
  encoder::loan* allowed_;
};

template <class T> struct wire<T, wire_kind::custom> {
  static void encode(encoder& out, const T& value) {
    const without_loans copying{out};
    detail::encode(out, detail::unstow(detail::stow(
                            [&]() -> decltype(auto) { return tcp::codec<T>::encode(value); })));
  }
  static T decode(decoder& in) {
    if constexpr (bulky<part_of<T>>) {
      return tcp::codec<T>::decode(detail::unstow(decode_stowed<part_of<T>>(in)));
    } else {
      return tcp::codec<T>::decode(detail::decode<part_of<T>>(in));
    }
  }
};

template <class T> struct wire<T, wire_kind::boolean> {
  static void encode(encoder& out, bool value) { out.boolean(value); }
  static bool decode(decoder& in) { return in.boolean(); }
};

template <class T> struct wire<T, wire_kind::integer> {
  using carrier = typename wire_integer<T>::type;
  using range = std::numeric_limits<carrier>;

  static void encode(encoder& out, T value) {
    if constexpr (range::is_signed) {
      out.integer(value);
    } else {
      out.natural(static_cast<carrier>(value));
    }
  }
  static T decode(decoder& in) {
    if constexpr (range::is_signed) {
      return static_cast<T>(in.integer(range::min(), range::max()));
    } else {
      return static_cast<T>(in.natural(range::max()));
    }
  }
};

template <class T> struct wire<T, wire_kind::real> {
  static void encode(encoder& out, T value) { out.real(value); }
  static T decode(decoder& in) { return static_cast<T>(in.real()); }
};

template <class T> struct wire<T, wire_kind::enumeration> {
  static void encode(encoder& out, T value) { detail::encode(out, static_cast<part_of<T>>(value)); }
  static T decode(decoder& in) { return static_cast<T>(detail::decode<part_of<T>>(in)); }
};

template <class T> struct wire<T, wire_kind::interval> {
  static void encode(encoder& out, T value) { detail::encode(out, value.count()); }
  static T decode(decoder& in) { return T{detail::decode<part_of<T>>(in)}; }
};

template <class T> struct wire<T, wire_kind::timestamp> {
  static void encode(encoder& out, T value) { detail::encode(out, value.time_since_epoch()); }
  static T decode(decoder& in) { return T{detail::decode<part_of<T>>(in)}; }
};

template <class T> struct wire<T, wire_kind::optional> {
  using inner = part_of<T>;

  static void encode(encoder& out, const T& value) {
    if (!value) {
      out.nil();
      return;
    }
#if defined(__cpp_rtti)
    if constexpr (std::is_polymorphic_v<inner>) {
      if (const inner& pointee = *value; typeid(pointee) != typeid(inner)) {
        throw unsendable{"a pointer to " + std::string{type_name<inner>} +
                         " holds an object of a derived class, which would be sliced; specialise "
                         "colloquy::tcp::codec for the pointer"};
      }
    }
#endif
    if constexpr (nullable<inner>()) {
      encode_array(out, *value);
    } else {
      detail::encode(out, *value);
    }
  }
  static T decode(decoder& in) {
    if (in.nil()) {
      return T{};
    }
    if constexpr (nullable<inner>()) {
      in.array_of(1);
    }
    if constexpr (is_instance<T, std::optional>) {
      return T{std::in_place, detail::unstow(decode_stowed<inner>(in))};
    } else {
      in.charge(sizeof(inner)); // it may have taken one byte of the message
      return T{new inner(detail::decode<inner>(in))};
    }
  }
};

template <class T> struct wire<T, wire_kind::variant> {
  static void encode(encoder& out, const T& value) {
    if (value.valueless_by_exception()) {
      throw unsendable{"a variant in it has no value, after an exception"};
    }
    std::visit([&](const auto& active) { encode_array(out, value.index(), active); }, value);
  }
  static T decode(decoder& in) {
    in.array_of(2);
    return alternative<0>(in, in.natural(std::variant_size_v<T> - 1));
  }

private:
  template <std::size_t I> static T alternative(decoder& in, std::size_t index) {
    if constexpr (I + 1 < std::variant_size_v<T>) {
      if (index != I) {
        return alternative<I + 1>(in, index);
      }
    }
    return T{std::in_place_index<I>, detail::unstow(decode_stowed<type_at<I, parts_of<T>>>(in))};
  }
};

template <class T> struct wire<T, wire_kind::tuple> {
  static void encode(encoder& out, const T& value) {
    std::apply([&](const auto&... each) { encode_array(out, each...); }, value);
  }
  static T decode(decoder& in) { return from(in, parts_of<T>{}); }

private:
  template <class... Parts> static T from(decoder& in, type_list<Parts...> /*parts*/) {
    in.array_of(sizeof...(Parts));
    return T{detail::unstow(decode_stowed<Parts>(in))...}; // braces, so that they are read in order
  }
};

template <class T> struct wire<T, wire_kind::record> {
  static void encode(encoder& out, const T& value) {
    if constexpr (is_packed(parts_of<T>{})) {
      with_fields(value, [&](auto... each) { encode_array(out, each...); });
    } else {
      with_fields(value, [&](const auto&... each) { encode_array(out, each...); });
    }
  }
  static T decode(decoder& in) { return from(in, parts_of<T>{}); }

private:
  /// A reference to a field of a packed struct would be misaligned, so those are copied.
  template <class... Fields> static constexpr bool is_packed(type_list<Fields...> /*fields*/) {
    return (... || (alignof(Fields) > alignof(T))) && std::is_trivially_copyable_v<T> && !bulky<T>;
  }

// A bit-field is narrower than its type.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion"
  template <class... Fields> static T from(decoder& in, type_list<Fields...> /*fields*/) {
    in.array_of(sizeof...(Fields));
    return T{detail::decode<Fields>(in)...};
  }
#pragma GCC diagnostic pop
};

template <class T> struct wire<T, wire_kind::protobuf> : protobuf_wire<T> {};

} // namespace colloquy::detail
