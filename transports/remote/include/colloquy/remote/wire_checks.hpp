#pragma once

// A container travels as its elements, and the receiver puts them into a new one. These checks fail
// the session where that would not give an equal container.

#include <colloquy/remote/msgpack_io.hpp>
#include <colloquy/remote/wire_kinds.hpp>
#include <colloquy/support/type_name.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <string_view>
#include <type_traits>

namespace colloquy::detail {

/// Throws `unsendable`. `why` follows the name of the container's type.
[[noreturn]] void throw_unfaithful(std::string_view type, std::string_view why);
/// Throws `malformed`.
[[noreturn]] void throw_miscounted(std::string_view type, std::size_t kept, std::size_t sent);

/// Whether each of `Parts` can be copied and compared. The parts of a type are asked before it is,
/// because a container declares both whatever its elements are, and to ask a struct that has one
/// may then not compile. What is inside a type with a codec is not known.
template <class... Enclosing> consteval bool comparable(type_list<> /*parts*/) { return true; }
template <class... Enclosing, class T, class... Rest>
consteval bool comparable(type_list<T, Rest...> /*parts*/) {
  if constexpr ((... || std::same_as<T, Enclosing>)) {
    return comparable<Enclosing...>(type_list<Rest...>{});
  } else if constexpr (kind_of<T>() == wire_kind::custom) {
    return false;
  } else if constexpr (comparable<T, Enclosing...>(parts_of<T>{})) {
    return std::is_copy_constructible_v<T> && std::equality_comparable<T> &&
           comparable<Enclosing...>(type_list<Rest...>{});
  } else {
    return false;
  }
}

template <class T> bool same_elements(const T& a, const T& b) {
  if constexpr (std::equality_comparable<T>) {
    return a == b;
  } else if constexpr (keyed_container<T> || kind_of<T>() == wire_kind::map) {
    return detail::count_of(a) == detail::count_of(b);
  } else {
    return std::equal(a.begin(), a.end(), b.begin(), b.end());
  }
}

/// Fills the new container `copy` as the receiver would.
template <class T> void rehearse(const T& values, T& copy) {
  const std::size_t count = detail::count_of(values);
  detail::prepare(copy, count);
  auto next = values.begin();
  if constexpr (kind_of<T>() == wire_kind::map) {
    const auto key = [&] {
      const auto& [first, second] = *next;
      return detail::stow_new<typename T::key_type>(first);
    };
    detail::refill(copy, count, key, [&] {
      const auto& [first, second] = *next;
      auto value = detail::stow_new<typename T::mapped_type>(second);
      ++next;
      return value;
    });
  } else {
    detail::refill(copy, count, [&] {
      auto element = detail::stow_new<typename T::value_type>(*next);
      ++next;
      return element;
    });
  }
}

template <class T>
concept has_stateful_order =
    !std::is_empty_v<typename T::key_compare> &&
    requires(const T& values) { values.value_comp()(*values.begin(), *values.begin()); };

/// For the sender, once it has encoded `values`, which are therefore not too deep to copy.
template <class T> void check_sendable([[maybe_unused]] const T& values) {
  if constexpr (!familiar_container<T> || has_stateful_order<T>) {
    auto made = detail::stow_new<T>();
    T& copy = detail::unstow(made);
    if (detail::lacks_a_function(copy)) {
      throw_unfaithful(type_name<T>, "compares or hashes through a function that a new one lacks");
    }
    if constexpr (has_stateful_order<T>) {
      if (!std::is_sorted(values.begin(), values.end(), copy.value_comp())) {
        throw_unfaithful(type_name<T>, "is ordered by a comparator whose state does not travel");
      }
    }
    if constexpr (requires { values.full() && values.capacity() != copy.capacity(); }) {
      if (values.capacity() != copy.capacity()) {
        throw_unfaithful(type_name<T>, "has a fixed capacity that a new one does not have");
      }
    }
    if constexpr (!familiar_container<T>) {
      if constexpr (comparable(parts_of<T>{})) {
        detail::rehearse(values, copy);
        // One that holds a NaN does not even equal itself.
        if (!detail::same_elements(values, copy) && detail::same_elements(values, values)) {
          throw_unfaithful(type_name<T>, "holds more than its elements");
        }
      }
    }
  }
}

/// For the receiver, before it puts `count` elements into `values`.
template <class T> void check_room(const T& values, std::size_t count) {
  if constexpr (requires { static_cast<std::size_t>(values.max_size()); }) {
    if (const auto most = static_cast<std::size_t>(values.max_size()); count > most) {
      throw_miscounted(type_name<T>, most, count);
    }
  }
  if (count > 0 && detail::lacks_a_function(values)) {
    throw_miscounted(type_name<T>, 0, count);
  }
}

} // namespace colloquy::detail
