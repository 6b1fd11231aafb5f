#pragma once

// Encodes and decodes each kind of type.

#include <colloquy/tcp/msgpack_io.hpp>
#include <colloquy/tcp/wire_kinds.hpp>
#include <colloquy/tcp/wire_shape.hpp>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <limits>
#include <tuple>
#include <utility>
#include <variant>

namespace colloquy::detail {

template <class T, wire_kind Kind = kind_of<T>()> struct wire;

template <class T> void encode(encoder& out, const T& value) { wire<T>::encode(out, value); }
template <class T> T decode(decoder& in) { return wire<T>::decode(in); }

template <class... Values> void encode_array(encoder& out, const Values&... values) {
  out.begin_array(sizeof...(Values));
  (detail::encode(out, values), ...);
  out.end();
}

template <class T, class... Values> T decode_array(decoder& in, type_list<Values...> /*types*/) {
  in.array_of(sizeof...(Values));
  return T{decode<Values>(in)...}; // braces, so that they are read in order
}

template <class T> struct wire<T, wire_kind::custom> {
  static void encode(encoder& out, const T& value) {
    encoder::loan* const allowed = std::exchange(out.borrow, nullptr);
    detail::encode(out, tcp::codec<T>::encode(value));
    out.borrow = allowed;
  }
  static T decode(decoder& in) { return tcp::codec<T>::decode(detail::decode<part_of<T>>(in)); }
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

template <class T> struct wire<T, wire_kind::bytes> {
  static void encode(encoder& out, const T& value) { out.bytes(value.data(), value.size()); }
  static T decode(decoder& in) {
    const std::string_view bytes = in.text();
    const auto* const first = reinterpret_cast<const typename T::value_type*>(bytes.data());
    if constexpr (is_std_array<T>) {
      T value{};
      if (bytes.size() != value.size()) {
        throw malformed{"expected " + std::to_string(value.size()) + " bytes, not " +
                        std::to_string(bytes.size())};
      }
      std::copy_n(first, value.size(), value.begin());
      return value;
    } else {
      return T(first, first + bytes.size());
    }
  }
};

template <class T> struct wire<T, wire_kind::string> : wire<T, wire_kind::bytes> {
  static void encode(encoder& out, const T& value) {
    out.string({reinterpret_cast<const char*>(value.data()), value.size()});
  }
};

template <class T> struct wire<T, wire_kind::duration> {
  static void encode(encoder& out, T value) { detail::encode(out, value.count()); }
  static T decode(decoder& in) { return T{detail::decode<part_of<T>>(in)}; }
};

template <class T> struct wire<T, wire_kind::time_point> {
  static void encode(encoder& out, T value) { detail::encode(out, value.time_since_epoch()); }
  static T decode(decoder& in) { return T{detail::decode<part_of<T>>(in)}; }
};

template <class T> struct wire<T, wire_kind::optional> {
  using inner = part_of<T>;

  static void encode(encoder& out, const T& value) {
    if (!value) {
      out.nil();
    } else if constexpr (nullable<inner>()) {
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
      return T{std::in_place, detail::decode<inner>(in)};
    } else {
      return std::make_unique<inner>(detail::decode<inner>(in));
    }
  }
};

template <class T> struct wire<T, wire_kind::variant> {
  static void encode(encoder& out, const T& value) {
    std::visit([&](const auto& held) { encode_array(out, value.index(), held); }, value);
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
    return T{std::in_place_index<I>, detail::decode<type_at<I, parts_of<T>>>(in)};
  }
};

template <class T> struct wire<T, wire_kind::tuple> {
  static void encode(encoder& out, const T& value) {
    std::apply([&](const auto&... each) { encode_array(out, each...); }, value);
  }
  static T decode(decoder& in) { return decode_array<T>(in, parts_of<T>{}); }
};

template <class T> struct wire<T, wire_kind::record> {
  static void encode(encoder& out, const T& value) {
    with_fields(value, [&](const auto&... each) { encode_array(out, each...); });
  }
  static T decode(decoder& in) { return decode_array<T>(in, parts_of<T>{}); }
};

template <class T> struct wire<T, wire_kind::sequence> {
  using element = typename T::value_type;

  static void encode(encoder& out, const T& values) {
    out.begin_array(static_cast<std::size_t>(std::distance(values.begin(), values.end())));
    for (const element& each : values) {
      detail::encode(out, each);
    }
    out.end();
  }
  static T decode(decoder& in) {
    std::size_t count = in.array(sizeof(element));
    T values;
    if constexpr (requires { values.reserve(count); }) {
      values.reserve(count);
    }
    if constexpr (requires { values.before_begin(); }) {
      for (auto last = values.before_begin(); count > 0; --count) {
        last = values.insert_after(last, detail::decode<element>(in));
      }
    } else {
      for (; count > 0; --count) {
        if constexpr (requires { typename T::key_type; }) {
          values.insert(values.end(), detail::decode<element>(in));
        } else {
          values.push_back(detail::decode<element>(in));
        }
      }
    }
    return values;
  }
};

template <class T> struct wire<T, wire_kind::array> : wire<T, wire_kind::sequence> {
  static T decode(decoder& in) {
    in.array_of(std::tuple_size_v<T>);
    if constexpr (std::is_default_constructible_v<T> && std::is_move_assignable_v<T>) {
      T values{};
      for (auto& each : values) {
        each = detail::decode<part_of<T>>(in);
      }
      return values;
    } else {
      return [&]<std::size_t... Is>(std::index_sequence<Is...>) {
        return T{((void)Is, detail::decode<part_of<T>>(in))...};
      }(std::make_index_sequence<std::tuple_size_v<T>>{});
    }
  }
};

template <class T> struct wire<T, wire_kind::map> {
  static void encode(encoder& out, const T& entries) {
    out.begin_map(entries.size());
    for (const auto& [key, value] : entries) {
      detail::encode(out, key);
      detail::encode(out, value);
    }
    out.end();
  }
  static T decode(decoder& in) {
    const std::size_t count = in.map(sizeof(typename T::value_type));
    T entries;
    for (std::size_t i = 0; i < count; ++i) {
      auto key = detail::decode<typename T::key_type>(in);
      entries.emplace_hint(entries.end(), std::move(key),
                           detail::decode<typename T::mapped_type>(in));
    }
    if (entries.size() != count) {
      throw malformed{"a map has the same key twice"};
    }
    return entries;
  }
};

} // namespace colloquy::detail
