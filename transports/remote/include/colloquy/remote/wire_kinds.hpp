#pragma once

// Sorts types by the way in which they travel. Every label is sorted, for its protocol's
// description, so nothing here may fail to compile. Whether a type is fit for its kind is asked
// only if it leaves its node, in wire_obstacles.hpp.

#include <colloquy/remote/wire_containers.hpp>
#include <colloquy/runtime/port_base.hpp>
#include <colloquy/support/fields.hpp>
#include <colloquy/support/type_list.hpp>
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

/// Not a class that is only declared, as behind a pointer to an implementation.
template <class T>
concept complete = requires { alignof(T); };

template <class T>
concept is_endpoint = std::is_class_v<T> && port_owner<T>;

/// Known without the header that makes it travel, so that every file of a program sorts it alike.
template <class T>
concept protobuf_message = requires(const T& message) {
  { T::default_instance() } -> std::same_as<const T&>;
  message.ByteSizeLong();
  message.InitializationErrorString();
};

/// <colloquy/protobuf.hpp> defines it.
template <class T> struct protobuf_wire;

/// Stands for the rest of a type that is made of ever more types.
class endless {
  endless() = default;
};

/// Derived from a container, with fields of its own. Boost's `small_vector` only looks so.
template <class T>
concept extended_container = outgrows_its_base<T> && !familiar_container<T>;

template <class T>
concept owning_ring = owning_container<T> && ring_container<T>;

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
  binary,
  interval,
  timestamp,
  optional,
  variant,
  tuple,
  array,
  map,
  ring,
  sequence,
  record,
  protobuf,
};

template <class T> consteval wire_kind kind_of() {
  // clang-format off
  if constexpr (std::is_reference_v<T> || !complete<T>) { return wire_kind::cannot_travel; }
  else if constexpr (is_endpoint<T>) { return wire_kind::cannot_travel; }
  else if constexpr (has_codec<T>) { return wire_kind::custom; }
  else if constexpr (std::same_as<T, bool>) { return wire_kind::boolean; }
  else if constexpr (std::integral<T> && sizeof(T) <= 8) { return wire_kind::integer; } // NOLINT(*-sizeof-expression)
  else if constexpr (std::same_as<T, float> || std::same_as<T, double>) { return wire_kind::real; }
  else if constexpr (std::is_enum_v<T>) { return wire_kind::enumeration; }
  else if constexpr (!std::is_class_v<T> || extended_container<T>) { return wire_kind::cannot_travel; }
  else if constexpr (protobuf_message<T>) { return wire_kind::protobuf; }
  else if constexpr (is_instance<T, std::basic_string> && byte_string<T>) { return wire_kind::string; }
  else if constexpr ((owning_container<T> || is_std_array<T>) && byte_string<T>) { return wire_kind::binary; }
  else if constexpr (is_instance<T, std::chrono::duration>) { return wire_kind::interval; }
  else if constexpr (requires { requires std::same_as<T, std::chrono::sys_time<typename T::duration>>; }) { return wire_kind::timestamp; }
  else if constexpr (is_instance<T, std::optional> || requires { requires std::same_as<T, std::unique_ptr<typename T::element_type>>; }) { return wire_kind::optional; }
  else if constexpr (is_instance<T, std::variant>) { return wire_kind::variant; }
  else if constexpr (is_instance<T, std::tuple> || is_instance<T, std::pair>) { return wire_kind::tuple; }
  else if constexpr (is_std_array<T>) { return wire_kind::array; }
  else if constexpr (owning_container<T> && keyed_container<T> && requires { typename T::mapped_type; }) { return wire_kind::map; }
  else if constexpr (owning_ring<T>) { return wire_kind::ring; }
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
  else if constexpr (kind == wire_kind::interval) { return type_list<typename T::rep>{}; }
  else if constexpr (kind == wire_kind::timestamp) { return type_list<typename T::duration>{}; }
  else if constexpr (kind == wire_kind::optional) { return type_list<std::remove_cvref_t<decltype(*std::declval<T&>())>>{}; }
  else if constexpr (kind == wire_kind::variant || kind == wire_kind::tuple) { return decltype(detail::arguments_of(static_cast<T*>(nullptr))){}; }
  else if constexpr (kind == wire_kind::map) { return type_list<typename T::key_type, typename T::mapped_type>{}; }
  else if constexpr (kind == wire_kind::array || kind == wire_kind::ring || kind == wire_kind::sequence) { return type_list<typename T::value_type>{}; }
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

inline constexpr std::size_t deepest_type = 200;
inline constexpr std::size_t most_types_in_a_message = 1024;

template <class Known, class Found> struct not_among;
template <class Known, class... Found>
struct not_among<Known, type_list<Found...>>
    : joined<std::conditional_t<index_of<Found, Known> == none, type_list<Found>, type_list<>>...> {
};

/// Goes through the parts level by level, so that each type is looked at once.
template <class Known, std::size_t Depth, class... Latest>
auto gather_types(type_list<Latest...> /*level*/) {
  using all = concat<Known, type_list<Latest...>>;
  if constexpr (sizeof...(Latest) == 0) {
    return all{};
  } else if constexpr (Depth == deepest_type || all::size > most_types_in_a_message) {
    return type_list<endless>{};
  } else {
    return gather_types<all, Depth + 1>(
        typename not_among<all, distinct<parts_of<Latest>...>>::type{});
  }
}

/// `T`, its parts, their parts and so on.
template <class T> using types_in = decltype(gather_types<type_list<>, 0>(type_list<T>{}));

} // namespace colloquy::detail
