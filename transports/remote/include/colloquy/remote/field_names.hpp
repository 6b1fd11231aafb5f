#pragma once

// The names of a struct's fields, so that two versions which have them in another order can be
// told apart. A compiler spells the address of a field, as a template argument, with its name.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/fields.hpp>
#include <colloquy/support/text.hpp>

#include <cstddef>
#include <string_view>
#include <utility>

namespace colloquy::detail {

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Waddress-of-packed-member"
#if defined(__clang__)
#pragma clang diagnostic ignored "-Wundefined-internal"
#pragma clang diagnostic ignored "-Wundefined-var-template"
#endif

/// Only the addresses of its fields are used, and only during compilation, so it is never defined.
template <class T> struct specimen {
  struct wrapper {
    T value;
  };
  static const wrapper instance;
};

template <class Field> struct field_address {
  const Field* address;
};

/// Nothing for a bit-field.
template <plain_aggregate T, std::size_t Index> constexpr auto address_of_field() {
  // clang-format off
#define COLLOQUY_DETAIL_AT(index, name)                                                            \
  else if constexpr (Index == (index)) {                                                           \
    if constexpr (requires { __builtin_addressof(name); }) {                                       \
      return field_address<std::remove_cvref_t<decltype(name)>>{__builtin_addressof(name)};        \
    }                                                                                              \
  }
#define COLLOQUY_DETAIL_PICK(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, ...) \
  if constexpr (Index >= max_fields) {} \
  COLLOQUY_DETAIL_AT(0, a) COLLOQUY_DETAIL_AT(1, b) COLLOQUY_DETAIL_AT(2, c) \
  COLLOQUY_DETAIL_AT(3, d) COLLOQUY_DETAIL_AT(4, e) COLLOQUY_DETAIL_AT(5, f) \
  COLLOQUY_DETAIL_AT(6, g) COLLOQUY_DETAIL_AT(7, h) COLLOQUY_DETAIL_AT(8, i) \
  COLLOQUY_DETAIL_AT(9, j) COLLOQUY_DETAIL_AT(10, k) COLLOQUY_DETAIL_AT(11, l) \
  COLLOQUY_DETAIL_AT(12, m) COLLOQUY_DETAIL_AT(13, n) COLLOQUY_DETAIL_AT(14, o) \
  COLLOQUY_DETAIL_AT(15, p) COLLOQUY_DETAIL_AT(16, q) COLLOQUY_DETAIL_AT(17, r) \
  COLLOQUY_DETAIL_AT(18, s) COLLOQUY_DETAIL_AT(19, t) COLLOQUY_DETAIL_AT(20, u) \
  COLLOQUY_DETAIL_AT(21, v) COLLOQUY_DETAIL_AT(22, w) COLLOQUY_DETAIL_AT(23, x)
#define COLLOQUY_DETAIL_BIND(count, ...)                                                           \
  else if constexpr (count_fields<T>() == (count)) {                                               \
    [[maybe_unused]] const auto& [__VA_ARGS__] = specimen<T>::instance.value;                      \
    COLLOQUY_DETAIL_PICK(__VA_ARGS__, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a, a) \
  }
  if constexpr (Index >= count_fields<T>()) {}
  COLLOQUY_DETAIL_BIND(1, a)
  COLLOQUY_DETAIL_BIND(2, a, b)
  COLLOQUY_DETAIL_BIND(3, a, b, c)
  COLLOQUY_DETAIL_BIND(4, a, b, c, d)
  COLLOQUY_DETAIL_BIND(5, a, b, c, d, e)
  COLLOQUY_DETAIL_BIND(6, a, b, c, d, e, f)
  COLLOQUY_DETAIL_BIND(7, a, b, c, d, e, f, g)
  COLLOQUY_DETAIL_BIND(8, a, b, c, d, e, f, g, h)
  COLLOQUY_DETAIL_BIND(9, a, b, c, d, e, f, g, h, i)
  COLLOQUY_DETAIL_BIND(10, a, b, c, d, e, f, g, h, i, j)
  COLLOQUY_DETAIL_BIND(11, a, b, c, d, e, f, g, h, i, j, k)
  COLLOQUY_DETAIL_BIND(12, a, b, c, d, e, f, g, h, i, j, k, l)
  COLLOQUY_DETAIL_BIND(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  COLLOQUY_DETAIL_BIND(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  COLLOQUY_DETAIL_BIND(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  COLLOQUY_DETAIL_BIND(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
  COLLOQUY_DETAIL_BIND(17, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q)
  COLLOQUY_DETAIL_BIND(18, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r)
  COLLOQUY_DETAIL_BIND(19, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s)
  COLLOQUY_DETAIL_BIND(20, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t)
  COLLOQUY_DETAIL_BIND(21, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u)
  COLLOQUY_DETAIL_BIND(22, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v)
  COLLOQUY_DETAIL_BIND(23, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w)
  COLLOQUY_DETAIL_BIND(24, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x)
  // clang-format on
#undef COLLOQUY_DETAIL_BIND
#undef COLLOQUY_DETAIL_PICK
#undef COLLOQUY_DETAIL_AT
}

#pragma GCC diagnostic pop

/// The last identifier in `spelled`.
constexpr std::string_view last_identifier(std::string_view spelled) {
  const std::string_view head = spelled.substr(0, spelled.find_last_not_of(")}] ") + 1);
  return head.substr(head.find_last_of(".:>") + 1);
}

template <class T, std::size_t Index> constexpr std::string_view name_of_field() {
  if constexpr (requires { spelling_of_value<address_of_field<T, Index>()>(); }) {
    return last_identifier(spelling_of_value<address_of_field<T, Index>()>());
  } else {
    return {};
  }
}

template <class T, std::size_t... Is>
constexpr text list_field_names(std::index_sequence<Is...> /*fields*/) {
  text all;
  (all.add(name_of_field<T, Is>(), ","), ...);
  return all;
}

template <class T> constexpr text list_field_names() {
  if constexpr (requires { T::colloquy_field_names; }) {
    return say(std::string_view{T::colloquy_field_names}, ",");
  } else if constexpr (lists_fields<T>) {
    return {};
  } else {
    return list_field_names<T>(std::make_index_sequence<count_fields<T>()>{});
  }
}

/// Each is followed by a comma. One that is not known is empty, or missing at the end.
template <has_fields T>
inline constexpr auto field_names =
    freeze<list_field_names<T>().view().size()>(list_field_names<T>());

} // namespace colloquy::detail
