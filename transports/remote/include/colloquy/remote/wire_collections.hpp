#pragma once

// Encodes and decodes strings, arrays and containers.

#include <colloquy/remote/wire_checks.hpp>
#include <colloquy/remote/wire_containers.hpp>
#include <colloquy/remote/wire_values.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// A new `T`, after `fill` has had it. It is a function of its own so that both compilers build the
/// value in the caller's place for it, even at -O0.
template <class T, class Fill> T filled(Fill fill) {
  T value = T();
  fill(value);
  return value;
}

template <class T> struct reader_of {
  decoder& in;
  stowed<T> operator()() const { return decode_stowed<T>(in); }
};

template <class T> struct wire<T, wire_kind::binary> {
  using element = typename T::value_type;

  static void encode(encoder& out, const T& value) {
    out.bytes(value.data(), value.size());
    if constexpr (!familiar_container<T> && std::equality_comparable<T>) {
      const auto copy = detail::stow([&] { return from(value.data(), value.size()); });
      if (!(detail::unstow(copy) == value)) {
        throw_unfaithful(type_name<T>, "holds more than its elements");
      }
    }
  }

  static T decode(decoder& in) {
    if constexpr (text_form_of<T> != text_form::other) {
      if (void* const whole = in.attached(text_form_of<T>)) {
        return std::move(*static_cast<T*>(whole));
      }
    }
    const std::string_view sent = in.text();
    const auto* const first = reinterpret_cast<const element*>(sent.data());
    if constexpr (is_std_array<T>) {
      if (sent.size() != std::tuple_size_v<T>) {
        throw malformed{"expected " + std::to_string(std::tuple_size_v<T>) + " bytes, not " +
                        std::to_string(sent.size())};
      }
      return filled<T>([&](T& value) { std::copy_n(first, value.size(), value.begin()); });
    } else {
      if constexpr (!standard_container<T> && std::is_default_constructible_v<T>) {
        detail::check_room(detail::unstow(detail::stow_new<T>()), sent.size());
      }
      return whole_from(first, sent.size());
    }
  }

private:
  static std::remove_cv_t<T> from(const element* first, std::size_t count) {
    if constexpr (made_from_range<T>) {
      return std::remove_cv_t<T>(first, first + count);
    } else {
      return filled<T>([&](T& value) { value.assign(first, first + count); });
    }
  }

  static std::remove_cv_t<T> whole_from(const element* first, std::size_t count) {
    std::remove_cv_t<T> value = from(first, count);
    if (const auto kept = static_cast<std::size_t>(value.size()); kept != count) {
      throw_miscounted(type_name<T>, kept, count);
    }
    return value;
  }
};

template <class T> struct wire<T, wire_kind::string> : wire<T, wire_kind::binary> {
  static void encode(encoder& out, const T& value) {
    out.string({reinterpret_cast<const char*>(value.data()), value.size()});
  }
};

/// Calls `write` with each entry. An unfamiliar container may make them up as it is read.
template <class T, class Write> void encode_entries(encoder& out, const T& values, Write write) {
  if constexpr (familiar_container<T> || ring_container<T>) {
    std::for_each(values.begin(), values.end(), write);
  } else {
    const without_loans copying{out};
    for (auto&& each : values) {
      write(each);
    }
  }
  out.end();
}

template <class T> void encode_elements(encoder& out, const T& values) {
  out.begin_array(detail::count_of(values));
  detail::encode_entries(out, values,
                         [&](const typename T::value_type& each) { detail::encode(out, each); });
}

/// A new container of `count` entries, each of them made of `Parts`.
template <class T, class... Parts> T decode_entries(decoder& in, std::size_t count) {
  return filled<T>([&](T& values) {
    detail::check_room(values, count);
    detail::prepare(values, count);
    detail::refill(values, count, reader_of<Parts>{in}...);
    if (const std::size_t kept = detail::count_of(values); kept != count) {
      if constexpr (familiar_container<T>) {
        throw malformed{sizeof...(Parts) == 2 ? "a map has the same key twice"
                                              : "a set has the same element twice"};
      } else {
        throw_miscounted(type_name<T>, kept, count);
      }
    }
  });
}

template <class T> struct wire<T, wire_kind::sequence> {
  static void encode(encoder& out, const T& values) {
    detail::encode_elements(out, values);
    detail::check_sendable(values);
  }
  static T decode(decoder& in) {
    return decode_entries<T, part_of<T>>(in, in.array(sizeof(part_of<T>)));
  }
};

/// Its capacity decides what the next element does to it, so that travels too.
template <class T> struct wire<T, wire_kind::ring> {
  using element = part_of<T>;

  static void encode(encoder& out, const T& values) {
    out.begin_array(2);
    out.natural(values.capacity());
    detail::encode_elements(out, values);
    out.end();
  }
  static T decode(decoder& in) {
    in.array_of(2);
    const std::size_t capacity = in.natural(SIZE_MAX / sizeof(element));
    in.charge(capacity * sizeof(element));
    const std::size_t count = in.array(0);
    if (count > capacity) {
      throw_miscounted(type_name<T>, capacity, count);
    }
    T values(capacity);
    detail::refill(values, count, reader_of<element>{in});
    return values;
  }
};

template <class T> struct wire<T, wire_kind::array> {
  using element = part_of<T>;

  static void encode(encoder& out, const T& values) { detail::encode_elements(out, values); }
  static T decode(decoder& in) {
    in.array_of(std::tuple_size_v<T>);
    if constexpr (std::is_default_constructible_v<T> && std::is_move_assignable_v<T>) {
      return filled<T>([&](T& values) {
        for (element& each : values) {
          each = detail::unstow(decode_stowed<element>(in));
        }
      });
    } else {
      return [&]<std::size_t... Is>(std::index_sequence<Is...>) {
        return T{((void)Is, detail::decode<element>(in))...};
      }(std::make_index_sequence<std::tuple_size_v<T>>{});
    }
  }
};

template <class T> struct wire<T, wire_kind::map> {
  static void encode(encoder& out, const T& entries) {
    out.begin_map(detail::count_of(entries));
    detail::encode_entries(out, entries, [&](const auto& entry) {
      const auto& [key, value] = entry;
      detail::encode(out, key);
      detail::encode(out, value);
    });
    detail::check_sendable(entries);
  }
  static T decode(decoder& in) {
    return decode_entries<T, typename T::key_type, typename T::mapped_type>(
        in, in.map(sizeof(typename T::value_type)));
  }
};

} // namespace colloquy::detail
