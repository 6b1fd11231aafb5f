#pragma once

// Sorts types by the way in which they travel.

#include <colloquy/runtime/stake.hpp>
#include <colloquy/support/fields.hpp>
#include <colloquy/support/text.hpp>
#include <colloquy/support/type_name.hpp>
#include <colloquy/tcp/codec.hpp>

#include <array>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy::detail {

template <class T, template <class...> class Template> inline constexpr bool is_instance = false;
template <class... Args, template <class...> class Template>
inline constexpr bool is_instance<Template<Args...>, Template> = true;

template <class T> inline constexpr bool is_std_array = false;
template <class T, std::size_t N> inline constexpr bool is_std_array<std::array<T, N>> = true;

template <class T>
concept has_codec = requires(const T& value) {
  { tcp::codec<T>::decode(tcp::codec<T>::encode(value)) } -> std::same_as<T>;
};

template <class Size, class Container> Container* declarer(Size (Container::*)() const noexcept);

/// Derived from a container, with fields of its own.
template <class T>
concept extended_container = sizeof(T) > sizeof(*detail::declarer(&T::max_size));

/// An owning container: one that a view or an adaptor is not.
template <class T>
concept owning_container = requires(const T& values) {
  typename T::allocator_type;
  typename T::value_type;
  std::begin(values);
};

template <class T>
concept byte_like =
    std::same_as<T, std::byte> || std::same_as<T, unsigned char> || std::same_as<T, char>;

template <class T>
concept byte_string = byte_like<typename T::value_type> && requires(T& bytes) { bytes.data(); };

enum class wire_kind : unsigned char {
  cannot_travel,
  custom,
  boolean,
  integer,
  real,
  enumeration,
  string,
  bytes,
  duration,
  time_point,
  optional,
  variant,
  tuple,
  array,
  map,
  sequence,
  record,
};

template <class T> consteval wire_kind kind_of() {
  // clang-format off
  if constexpr (has_codec<T>) { return wire_kind::custom; }
  else if constexpr (std::same_as<T, bool>) { return wire_kind::boolean; }
  else if constexpr (std::integral<T> && sizeof(T) <= 8) { return wire_kind::integer; }
  else if constexpr (std::same_as<T, float> || std::same_as<T, double>) { return wire_kind::real; }
  else if constexpr (std::is_enum_v<T>) { return wire_kind::enumeration; }
  else if constexpr (!std::is_class_v<T> || extended_container<T>) { return wire_kind::cannot_travel; }
  else if constexpr (is_instance<T, std::basic_string> && byte_string<T>) { return wire_kind::string; }
  else if constexpr ((owning_container<T> || is_std_array<T>) && byte_string<T>) { return wire_kind::bytes; }
  else if constexpr (is_instance<T, std::chrono::duration>) { return wire_kind::duration; }
  else if constexpr (requires { requires std::same_as<T, std::chrono::sys_time<typename T::duration>>; }) { return wire_kind::time_point; }
  else if constexpr (is_instance<T, std::optional> || requires { requires std::same_as<T, std::unique_ptr<typename T::element_type>>; }) { return wire_kind::optional; }
  else if constexpr (is_instance<T, std::variant>) { return wire_kind::variant; }
  else if constexpr (is_instance<T, std::tuple> || is_instance<T, std::pair>) { return wire_kind::tuple; }
  else if constexpr (is_std_array<T>) { return wire_kind::array; }
  else if constexpr (owning_container<T> && requires { typename T::mapped_type; }) { return wire_kind::map; }
  else if constexpr (owning_container<T>) { return wire_kind::sequence; }
  else if constexpr (has_fields<T>) { return wire_kind::record; }
  else { return wire_kind::cannot_travel; }
  // clang-format on
}

template <class... Ts, template <class...> class Template>
type_list<std::remove_cv_t<Ts>...> arguments_of(const Template<Ts...>*);

template <class T> auto find_parts() {
  constexpr wire_kind kind = kind_of<T>();
  // clang-format off
  if constexpr (kind == wire_kind::custom) { return type_list<std::remove_cvref_t<decltype(tcp::codec<T>::encode(std::declval<const T&>()))>>{}; }
  else if constexpr (kind == wire_kind::enumeration) { return type_list<std::underlying_type_t<T>>{}; }
  else if constexpr (kind == wire_kind::duration) { return type_list<typename T::rep>{}; }
  else if constexpr (kind == wire_kind::time_point) { return type_list<typename T::duration>{}; }
  else if constexpr (kind == wire_kind::optional) { return type_list<std::remove_cvref_t<decltype(*std::declval<T&>())>>{}; }
  else if constexpr (kind == wire_kind::variant || kind == wire_kind::tuple) { return decltype(detail::arguments_of(static_cast<T*>(nullptr))){}; }
  else if constexpr (kind == wire_kind::map) { return type_list<typename T::key_type, typename T::mapped_type>{}; }
  else if constexpr (kind == wire_kind::array || kind == wire_kind::sequence) { return type_list<typename T::value_type>{}; }
  else if constexpr (kind == wire_kind::record) { return field_types<T>{}; }
  else { return type_list<>{}; }
  // clang-format on
}

/// The types that a `T` is made of on the wire.
template <class T> using parts_of = decltype(find_parts<T>());
template <class T> using part_of = type_at<0, parts_of<T>>;

/// Whether a `T` can be a nil, so that an optional one needs a wrapper.
template <class T> consteval bool nullable() {
  if constexpr (kind_of<T>() == wire_kind::custom) {
    return nullable<part_of<T>>();
  }
  return kind_of<T>() == wire_kind::optional;
}

template <class T, class... Enclosing> constexpr text why_it_cannot_travel();

template <class... Enclosing, class... Parts>
constexpr text first_obstacle(type_list<Parts...> /*parts*/) {
  text found;
  (void)(... || !found.add(why_it_cannot_travel<Parts, Enclosing...>()).empty());
  return found;
}

/// Empty if it can.
template <class T, class... Enclosing> constexpr text why_it_cannot_travel() {
  if constexpr ((... || std::is_same_v<T, Enclosing>)) {
    return {};
  } else if constexpr (stakeholder<T>) {
    return say("an endpoint cannot leave its process");
  } else if constexpr (kind_of<T>() == wire_kind::cannot_travel) {
    return say(type_name<T>,
               " is no standard value type, nor a plain aggregate of at most 24 fields without "
               "a base class or C array; specialise colloquy::tcp::codec for it");
  } else {
    return first_obstacle<T, Enclosing...>(parts_of<T>{});
  }
}

} // namespace colloquy::detail
