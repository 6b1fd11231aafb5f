#pragma once

// What can be known of a container, and how one is filled. The standard's and Boost's are
// *familiar*: their elements are all that they hold. Any other is checked each time that it is
// sent.

#include <colloquy/runtime/stowed.hpp>
#include <colloquy/support/compiler.hpp>

#include <concepts>
#include <cstddef>
#include <iterator>
#include <string_view>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// An owning container: one that a view or an adaptor is not.
template <class T>
concept owning_container = requires(const T& values) {
  typename T::allocator_type;
  typename T::value_type;
  std::begin(values);
};

// Containers are known by name, so that their headers need not be read.
template <class T> consteval bool is_named(std::string_view prefix) {
  return spelling<std::remove_cv_t<T>>().starts_with(prefix);
}
template <class T>
concept standard_container = is_named<T>("std::");
template <class T>
concept familiar_container =
    standard_container<T> || is_named<T>("boost::container::") || is_named<T>("boost::unordered::");
template <class T>
concept ring_container = is_named<T>("boost::circular_buffer<");

/// The class that declares a member function.
template <class Result, class Class> Class* declarer(Result (Class::*)() const noexcept);
template <class Result, class Class> Class* any_declarer(Result (Class::*)() const);
template <class Result, class Class> Class* any_declarer(Result (Class::*)());

/// The familiar container that `T` is derived from, or is.
template <class T>
  requires familiar_container<std::remove_pointer_t<decltype(detail::any_declarer(&T::clear))>>
using familiar_base = std::remove_pointer_t<decltype(detail::any_declarer(&T::clear))>;

/// Larger than the container that it is derived from. In libstdc++'s debug mode every standard
/// container is, which does not count.
template <class T>
concept outgrows_its_base = sizeof(T) > sizeof(*detail::declarer(&T::max_size)) && !requires {
  requires standard_container<familiar_base<T>> && sizeof(T) == sizeof(familiar_base<T>);
};

template <class T>
concept linked_container = requires(T& values) { values.before_begin(); };
template <class T>
concept keyed_container = requires { typename T::key_type; };

/// Has what `refill` calls for an entry of `Parts`.
template <class T, class... Parts> consteval bool accepts_entries() {
  if constexpr (sizeof...(Parts) == 2) {
    return requires(T& map) { map.emplace_hint(map.end(), std::declval<Parts>()...); };
  } else if constexpr (linked_container<T>) {
    return requires(T& list) { list.insert_after(list.before_begin(), std::declval<Parts>()...); };
  } else if constexpr (keyed_container<T>) {
    return requires(T& set) { set.insert(set.end(), std::declval<Parts>()...); };
  } else {
    return requires(T& list) { list.push_back(std::declval<Parts>()...); };
  }
}

template <class T, class... Parts>
concept refillable = std::is_default_constructible_v<T> && accepts_entries<T, Parts...>() &&
                     requires(const T& values) { std::distance(values.begin(), values.end()); };

template <class T>
concept made_from_range =
    std::is_constructible_v<T, const typename T::value_type*, const typename T::value_type*>;

/// As a class is that derives from a string or a vector, and does not inherit the constructors.
template <class T>
concept assigned_from_range =
    std::is_default_constructible_v<T> &&
    requires(T& values, const typename T::value_type* bound) { values.assign(bound, bound); };

template <class T> std::size_t count_of(const T& values) {
  if constexpr (requires { values.size(); } && familiar_container<T>) {
    return values.size();
  } else {
    return static_cast<std::size_t>(std::distance(values.begin(), values.end()));
  }
}

/// Takes out what the constructor put in, and makes room.
template <class T> void prepare(T& values, std::size_t count) {
  if constexpr (!familiar_container<T> && requires { values.clear(); }) {
    if (values.begin() != values.end()) {
      values.clear();
    }
  }
  if constexpr (requires { values.reserve(count); }) {
    values.reserve(count);
  }
}

/// Appends `count` elements, each of which `next` returns `stowed`.
template <class T, class Next> void refill(T& values, std::size_t count, Next next) {
  if constexpr (linked_container<T>) {
    for (auto last = values.before_begin(); count > 0; --count) {
      last = values.insert_after(last, detail::unstow(next()));
    }
  } else {
    for (; count > 0; --count) {
      if constexpr (keyed_container<T>) {
        values.insert(values.end(), detail::unstow(next()));
      } else {
        values.push_back(detail::unstow(next()));
      }
    }
  }
}

/// The same for a map.
template <class T, class NextKey, class NextValue>
void refill(T& entries, std::size_t count, NextKey next_key, NextValue next_value) {
  for (; count > 0; --count) {
    auto key = next_key();
    entries.emplace_hint(entries.end(), detail::unstow(std::move(key)),
                         detail::unstow(next_value()));
  }
}

/// A pointer or a `std::function`, which is null in a new container.
template <class Function>
concept null_by_default = std::is_pointer_v<Function> ||
                          (std::is_class_v<Function> && is_named<Function>("std::function<"));

template <class T>
concept orders_by_pointer = null_by_default<typename T::key_compare>;
template <class T>
concept hashes_by_pointer = null_by_default<typename T::hasher>;
template <class T>
concept equates_by_pointer = null_by_default<typename T::key_equal>;

/// Whether adding to `values` would call a null function.
template <class T> bool lacks_a_function([[maybe_unused]] const T& values) {
  bool lacks = false;
  if constexpr (orders_by_pointer<T> && requires { values.key_comp(); }) {
    lacks = !values.key_comp();
  }
  if constexpr (hashes_by_pointer<T> && requires { values.hash_function(); }) {
    lacks = lacks || !values.hash_function();
  }
  if constexpr (equates_by_pointer<T> && requires { values.key_eq(); }) {
    lacks = lacks || !values.key_eq();
  }
  return lacks;
}

} // namespace colloquy::detail
