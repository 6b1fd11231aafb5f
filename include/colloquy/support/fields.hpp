#pragma once

// The fields of a plain aggregate, found without macros: its size by trying to initialise it, and
// its fields by a structured binding of that size.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

inline constexpr std::size_t max_fields = 24;

template <std::size_t> struct any_field {
  template <class T> operator T() const; // NOLINT(*-explicit-*)
};

template <class Derived> struct any_base {
  template <class T>
    requires std::is_base_of_v<T, Derived> && (!std::is_same_v<T, Derived>)
  operator T() const; // NOLINT(*-explicit-*)
};

template <class T, std::size_t... Is> consteval bool takes(std::index_sequence<Is...> /*count*/) {
  return requires { T{any_field<Is>{}...}; };
}

template <class T, std::size_t Count = max_fields + 1> consteval std::size_t count_fields() {
  if constexpr (Count == 0 || takes<T>(std::make_index_sequence<Count>{})) {
    return Count;
  } else {
    return count_fields<T, Count - 1>();
  }
}

/// False where a structured binding would not match the count. Braces spread over the elements of a
/// C array and parentheses do not, which gives one away.
template <class T, std::size_t... Is>
consteval bool binds(std::index_sequence<0, Is...> /*count*/) {
  return requires { T(any_field<0>{}, any_field<Is>{}...); } &&
         !std::is_constructible_v<T, any_base<T>, any_field<Is>...>;
}
template <class T> consteval bool binds(std::index_sequence<> /*count*/) {
  return std::is_empty_v<T>;
}

/// A class with constructors that lists its fields, as generated messages do.
template <class T>
concept lists_fields = requires(const T& value) { value.colloquy_fields(); };

/// An aggregate with no base class, no C array, and at most `max_fields` fields.
template <class T>
concept plain_aggregate = std::is_class_v<T> && std::is_aggregate_v<T> && !requires {
  std::tuple_size<T>::value;
} && count_fields<T>() <= max_fields && binds<T>(std::make_index_sequence<count_fields<T>()>{});

template <class T>
concept has_fields = lists_fields<T> || plain_aggregate<T>;

/// Converts to anything but an anonymous union or struct, which a structured binding cannot name.
template <std::size_t> struct any_named_field {
  template <class T>
    requires(!has_no_name<T>())
  operator T() const; // NOLINT(*-explicit-*)
};

struct no_field {};

/// False if a field is anonymous, or was not counted because its type takes anything.
template <class T, std::size_t... Is>
consteval bool binds_surely(std::index_sequence<Is...> /*count*/) {
  if constexpr (requires { T{any_field<Is>{}..., {}}; }) {
    return false;
  } else {
    return requires { T(any_named_field<Is>{}...); } &&
           !requires { T(any_field<Is>{}..., no_field{}); };
  }
}

/// For a type that its author never meant to be looked into, so that trying must not fail to
/// compile.
template <class T>
concept surely_has_fields =
    lists_fields<T> ||
    (plain_aggregate<T> && binds_surely<T>(std::make_index_sequence<count_fields<T>()>{}));

/// Calls `visitor` with the fields of `value`.
template <has_fields T, class Visitor> auto with_fields(const T& value, Visitor&& visitor) {
#define COLLOQUY_DETAIL_FIELDS(count, ...)                                                         \
  else if constexpr (count_fields<T>() == (count)) {                                               \
    const auto& [__VA_ARGS__] = value;                                                             \
    return visitor(__VA_ARGS__);                                                                   \
  }
  // clang-format off
  if constexpr (lists_fields<T>) { return std::apply(visitor, value.colloquy_fields()); }
  COLLOQUY_DETAIL_FIELDS(1, a)
  COLLOQUY_DETAIL_FIELDS(2, a, b)
  COLLOQUY_DETAIL_FIELDS(3, a, b, c)
  COLLOQUY_DETAIL_FIELDS(4, a, b, c, d)
  COLLOQUY_DETAIL_FIELDS(5, a, b, c, d, e)
  COLLOQUY_DETAIL_FIELDS(6, a, b, c, d, e, f)
  COLLOQUY_DETAIL_FIELDS(7, a, b, c, d, e, f, g)
  COLLOQUY_DETAIL_FIELDS(8, a, b, c, d, e, f, g, h)
  COLLOQUY_DETAIL_FIELDS(9, a, b, c, d, e, f, g, h, i)
  COLLOQUY_DETAIL_FIELDS(10, a, b, c, d, e, f, g, h, i, j)
  COLLOQUY_DETAIL_FIELDS(11, a, b, c, d, e, f, g, h, i, j, k)
  COLLOQUY_DETAIL_FIELDS(12, a, b, c, d, e, f, g, h, i, j, k, l)
  COLLOQUY_DETAIL_FIELDS(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  COLLOQUY_DETAIL_FIELDS(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  COLLOQUY_DETAIL_FIELDS(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  COLLOQUY_DETAIL_FIELDS(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
  COLLOQUY_DETAIL_FIELDS(17, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q)
  COLLOQUY_DETAIL_FIELDS(18, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r)
  COLLOQUY_DETAIL_FIELDS(19, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s)
  COLLOQUY_DETAIL_FIELDS(20, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t)
  COLLOQUY_DETAIL_FIELDS(21, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u)
  COLLOQUY_DETAIL_FIELDS(22, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v)
  COLLOQUY_DETAIL_FIELDS(23, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w)
  COLLOQUY_DETAIL_FIELDS(24, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x)
  else { return visitor(); }
  // clang-format on
#undef COLLOQUY_DETAIL_FIELDS
}

struct field_lister {
  template <class... Fields> type_list<Fields...> operator()(const Fields&... /*fields*/) const {
    return {};
  }
};

template <has_fields T>
using field_types = decltype(detail::with_fields(std::declval<const T&>(), field_lister{}));

} // namespace colloquy::detail
