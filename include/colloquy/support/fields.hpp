#pragma once

// The fields of a plain aggregate, found without macros: its size by trying to initialise it, and
// its fields by a structured binding of that size.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

inline constexpr std::size_t max_fields = 24;

/// Converts to any type. It stands for an initialiser, and is never evaluated.
template <std::size_t> struct any_field {
  template <class T> operator T() const; // NOLINT(*-explicit-*)
};

/// An anonymous union or struct, which a structured binding cannot name; not the unnamed type of a
/// named field. Clang spells the two differently, and GCC gives only the second a destructor.
template <class T> consteval bool is_anonymous() {
  if constexpr (std::is_class_v<T> || std::is_union_v<T>) {
    if constexpr (has_no_name<T>()) {
      return !std::is_destructible_v<T> || std::is_union_v<T> ||
             spelling<T>().find("::(anonymous struct") != std::string_view::npos;
    }
  }
  return false;
}

/// Converts to the type of any field that has a name. Not to `Whole`, or it would select the copy
/// constructor.
template <class Whole> struct any_named_field {
  template <class T>
    requires(!std::is_same_v<T, Whole> && !is_anonymous<T>())
  operator T() const; // NOLINT(*-explicit-*)
};

template <class Whole> struct any_base {
  template <class T>
    requires std::is_base_of_v<T, Whole> && (!std::is_same_v<T, Whole>)
  operator T() const; // NOLINT(*-explicit-*)
};

struct any_lvalue {
  template <class T> operator T&() const; // NOLINT(*-explicit-*)
};

/// Converts to any type that is not empty.
struct any_state {
  template <class T>
    requires(!std::is_empty_v<T>)
  operator T() const; // NOLINT(*-explicit-*)
};

struct no_field {};

/// In parentheses, because braces spread over the elements of a C array, and have the compiler
/// instantiate a field's `constexpr` constructor with an argument that it was not written for.
template <class T, class... Given>
concept accepts_fields = requires { T(std::declval<Given>()...); };

/// How many of `Given` initialise a `T`. It counts down, because with too few the compiler would
/// instantiate the other fields' defaults.
template <class T, class... Given> inline constexpr std::size_t most_accepted = sizeof...(Given);
template <class T, class First, class... Rest>
  requires(!accepts_fields<T, First, Rest...>)
inline constexpr std::size_t most_accepted<T, First, Rest...> = most_accepted<T, Rest...>;

template <class T, std::size_t> using for_index = T;

template <class T, std::size_t... Is>
consteval std::size_t count_fields(std::index_sequence<Is...> /*most*/) {
  return most_accepted<T, for_index<any_named_field<T>, Is>...>;
}
template <class T> consteval std::size_t count_fields() {
  return count_fields<T>(std::make_index_sequence<max_fields + 1>{});
}

/// Finds a C array whose elements must all be given.
template <class T, class... Given> consteval bool spreads_over_more() {
  if constexpr (sizeof...(Given) > max_fields) {
    return false;
  } else if constexpr (requires { T{std::declval<Given>()...}; }) {
    return true;
  } else {
    return spreads_over_more<T, Given..., any_field<0>>();
  }
}

/// Whether the count stopped at a field: a C array, an anonymous member, a reference, or one whose
/// constructor takes anything and so makes the conversion ambiguous.
template <class T, class... Counted>
concept has_uncounted_field = requires { T(std::declval<Counted>()..., {}); } ||
                              requires { T(std::declval<Counted>()..., no_field{}); } ||
                              requires { T(std::declval<Counted>()..., any_lvalue{}); } ||
                              requires { T{std::declval<Counted>()..., {}}; } || requires {
                                T{std::declval<Counted>()..., {std::declval<any_field<0>>()}};
                              } || spreads_over_more<T, Counted..., any_field<0>>();

/// False where a structured binding would not compile, which cannot be asked.
template <class T, std::size_t... Is>
consteval bool binds(std::index_sequence<0, Is...> /*count*/) {
  return !std::is_constructible_v<T, any_base<T>, any_field<Is>...> &&
         !has_uncounted_field<T, any_field<0>, any_field<Is>...>;
}
template <class T> consteval bool binds(std::index_sequence<> /*count*/) {
  return std::is_empty_v<T>;
}

/// A class with constructors that lists its fields, as generated messages do.
template <class T>
concept lists_fields = requires(const T& value) { value.colloquy_fields(); };

/// An aggregate with no base class, C array or anonymous member, and at most `max_fields` fields.
/// Asking this never fails to compile, for most types were never meant to be looked into.
template <class T>
concept plain_aggregate = std::is_class_v<T> && std::is_aggregate_v<T> && !requires {
  std::tuple_size<T>::value;
} && count_fields<T>() <= max_fields && binds<T>(std::make_index_sequence<count_fields<T>()>{});

template <class T>
concept has_fields = lists_fields<T> || plain_aggregate<T>;

/// An aggregate with something that is not empty after its first base or field.
template <class T>
concept has_second_member =
    std::is_aggregate_v<T> && (requires { T(any_state{}, any_state{}); } ||
                               requires { T(any_state{}, any_field<1>{}, any_state{}); });

/// In place of a visitor, asks whether a field is declared as a reference.
struct reference_finder {
  template <class... Declared>
  using answer = std::bool_constant<(... || std::is_reference_v<Declared>)>;
  std::false_type operator()() const { return {}; }
};

/// Calls `visitor` with the fields of `value`.
template <has_fields T, class Visitor>
auto with_fields(const T& value, [[maybe_unused]] Visitor&& visitor) {
  // clang-format off
#define COLLOQUY_DETAIL_DECLARED(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, ...) \
  decltype(a), decltype(b), decltype(c), decltype(d), decltype(e), decltype(f), decltype(g), decltype(h), \
  decltype(i), decltype(j), decltype(k), decltype(l), decltype(m), decltype(n), decltype(o), decltype(p), \
  decltype(q), decltype(r), decltype(s), decltype(t), decltype(u), decltype(v), decltype(w), decltype(x)
#define COLLOQUY_DETAIL_FIELDS(count, ...)                                                         \
  else if constexpr (count_fields<T>() == (count)) {                                               \
    const auto& [__VA_ARGS__] = value;                                                             \
    if constexpr (std::is_same_v<Visitor, reference_finder>) {                                     \
      return reference_finder::answer<COLLOQUY_DETAIL_DECLARED(__VA_ARGS__,                        \
          0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)>{};              \
    } else {                                                                                       \
      return visitor(__VA_ARGS__);                                                                 \
    }                                                                                              \
  }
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
#undef COLLOQUY_DETAIL_DECLARED
}

struct field_lister {
  template <class... Fields> type_list<Fields...> operator()(const Fields&... /*fields*/) const {
    return {};
  }
};

template <has_fields T>
using field_types = decltype(detail::with_fields(std::declval<const T&>(), field_lister{}));

template <plain_aggregate T>
inline constexpr bool has_reference_field =
    decltype(detail::with_fields(std::declval<const T&>(), reference_finder{}))::value;

} // namespace colloquy::detail
