#pragma once

// Looking into a value: the standard wrappers and containers, and plain structs.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/fields.hpp>
#include <colloquy/support/type_list.hpp>

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy::detail {

/// The values that a `T` owns. `types` lists their types, and `each` calls a visitor with them.
template <class T> struct contents {};

template <class T> struct pointee_contents {
  using types = type_list<T>;
  static void each(const auto& pointer, auto visit) {
    if (pointer) {
      visit(*pointer);
    }
  }
};
template <class T> struct contents<std::optional<T>> : pointee_contents<T> {};
template <class T> struct contents<std::unique_ptr<T>> : pointee_contents<T> {};

/// Visits those of `parts` that lie inside `whole`. What a reference field refers to does not, and
/// is somebody else's.
void visit_own_parts(const auto& whole, auto visit, const auto&... parts) {
  [[maybe_unused]] const auto is_inside = [&](const volatile void* part) {
    const std::less<const volatile void*> before;
    return !before(part, std::addressof(whole)) && before(part, std::addressof(whole) + 1);
  };
  ((is_inside(std::addressof(parts)) ? visit(parts) : void()), ...);
}

template <class... Ts> struct tuple_contents {
  using types = type_list<Ts...>;
  static void each(const auto& parts, auto visit) {
    std::apply([&](const auto&... all) { detail::visit_own_parts(parts, visit, all...); }, parts);
  }
};
template <class... Ts> struct contents<std::tuple<Ts...>> : tuple_contents<Ts...> {};
template <class A, class B> struct contents<std::pair<A, B>> : tuple_contents<A, B> {};

template <class... Ts> struct contents<std::variant<Ts...>> {
  using types = type_list<Ts...>;
  static void each(const std::variant<Ts...>& one, auto visit) {
    if (!one.valueless_by_exception()) {
      std::visit(visit, one);
    }
  }
};

/// `std::queue` and its like keep their container in a protected member.
template <class Adaptor> struct adaptor_contents {
  using types = type_list<typename Adaptor::container_type>;
  static void each(const Adaptor& adaptor, auto visit) {
    struct opened : Adaptor {
      using Adaptor::c;
    };
    visit(adaptor.*&opened::c);
  }
};
/// The adaptors are known by name, so that their headers need not be read.
template <class T>
  requires requires { typename T::container_type; } &&
           (spelling<T>().starts_with("std::queue<") || spelling<T>().starts_with("std::stack<") ||
            spelling<T>().starts_with("std::priority_queue<"))
struct contents<T> : adaptor_contents<T> {};

/// One of Colloquy's own classes, which says what value it wraps.
template <class T>
  requires requires(const T& wrapper) { wrapper.colloquy_wrapped(); }
struct contents<T> {
  using types =
      type_list<std::remove_cvref_t<decltype(std::declval<const T&>().colloquy_wrapped())>>;
  static void each(const T& wrapper, auto visit) { visit(wrapper.colloquy_wrapped()); }
};

/// A container, as against a view or a generator.
template <class T>
concept owning_range = requires(const T& range) {
  { *range.cbegin() } -> std::same_as<const typename T::value_type&>;
  range.cend();
  range.max_size();
  sizeof(typename T::value_type);
};

template <owning_range T> struct contents<T> {
  using types = type_list<typename T::value_type>;
  static void each(const T& range, auto visit) {
    for (auto next = range.cbegin(); next != range.cend(); ++next) {
      visit(*next);
    }
  }
};

template <class T>
  requires(!owning_range<T> && has_fields<T>)
struct contents<T> {
  using types = field_types<T>;
  static void each(const T& value, auto visit) {
    detail::with_fields(
        value, [&](const auto&... fields) { detail::visit_own_parts(value, visit, fields...); });
  }
};

template <class T>
concept has_contents = requires { typename contents<T>::types; };

} // namespace colloquy::detail
