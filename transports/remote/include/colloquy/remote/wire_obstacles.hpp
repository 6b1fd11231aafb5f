#pragma once

// Whether a type can travel, and if not, why.

#include <colloquy/remote/wire_kinds.hpp>
#include <colloquy/support/text.hpp>
#include <colloquy/support/type_name.hpp>

#include <array>
#include <concepts>
#include <cstddef>
#include <string_view>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Whether the codecs that start at `T` come back to a type, and so never reach the wire.
template <class T, class... Earlier> consteval bool codecs_loop() {
  if constexpr ((... || std::is_same_v<T, Earlier>)) {
    return true;
  } else if constexpr (kind_of<T>() == wire_kind::custom) {
    return codecs_loop<part_of<T>, T, Earlier...>();
  } else {
    return false;
  }
}

/// A `T` with `Bytes` after it, which go into the padding at its end if they fit.
template <class T, std::size_t Bytes> struct followed {
  [[no_unique_address]] T value;
  std::array<char, Bytes> after;
};

/// Whether `T` has fields beside those of `Base`. They may lie in its padding, and take no room.
template <class T, class Base, std::size_t... Is>
consteval bool adds_fields(std::index_sequence<Is...> /*padding*/) {
  return (... || (sizeof(followed<T, Is + 1>) > sizeof(followed<Base, Is + 1>)));
}
template <class T, class Base>
concept extends = !std::is_same_v<T, Base> &&
                  (has_second_member<T> || adds_fields<T, Base>(std::make_index_sequence<8>{}));

/// Has fields that its elements may not account for. One that is derived from no familiar container
/// and has an `==` is checked as it is sent instead.
template <class T>
concept container_with_fields =
    extends<T, familiar_base<T>> || (has_second_member<T> && !std::equality_comparable<T>);

template <class T>
concept extends_generated_message =
    extends<T, std::remove_pointer_t<decltype(detail::any_declarer(&T::colloquy_fields))>>;

template <class T, class... Parts>
consteval std::string_view container_flaw(type_list<Parts...> /*parts*/) {
  if constexpr (!familiar_container<T> && container_with_fields<T>) {
    return "is a container with fields of its own, which would be lost";
  } else if constexpr (!requires { typename familiar_base<T>; } &&
                       std::is_same_v<typename T::value_type, T>) {
    return "looks like a container of itself, and must hold more than its elements";
  } else if constexpr (familiar_container<T> &&
                       (orders_by_pointer<T> || hashes_by_pointer<T> || equates_by_pointer<T>)) {
    return "compares or hashes through a pointer or a std::function, which cannot travel";
  } else if constexpr (familiar_container<T> &&
                       !std::is_default_constructible_v<typename T::allocator_type>) {
    return "has an allocator that the receiver cannot make";
  } else if constexpr (sizeof...(Parts) == 0) {
    return (made_from_range<T> || assigned_from_range<T>) && requires(const T& bytes) {
      bytes.data() + bytes.size();
    } ? "" : "cannot be made from a range of bytes";
  } else {
    return refillable<T, Parts...> ? "" : "cannot be made empty and then filled with its elements";
  }
}

template <class T, class... Fields>
consteval std::string_view record_flaw(type_list<Fields...> /*fields*/) {
  if constexpr (!lists_fields<T>) {
    return has_reference_field<T>
               ? "has a reference field, and the receiver would have nothing for "
                 "it to refer to"
               : "";
  } else if constexpr (extends_generated_message<T> ||
                       !requires { T{std::declval<Fields>()...}; }) {
    return "is derived from a generated message, and only that would travel";
  } else {
    return "";
  }
}

/// What is wrong with `T` itself, apart from its parts: the rest of a sentence that starts with its
/// name. Empty if nothing is.
template <class T> consteval std::string_view flaw_of() {
  constexpr wire_kind kind = kind_of<T>();
  if constexpr (std::is_reference_v<T> || std::is_pointer_v<T>) {
    return "refers to memory of this process, where a message must hold a value";
  } else if constexpr (kind == wire_kind::cannot_travel) {
    return "is no standard value type, nor a plain aggregate of at most 24 fields without a base "
           "class, C array, reference or anonymous union";
  } else if constexpr (!std::is_move_constructible_v<T>) {
    return "cannot be moved";
  } else if constexpr (kind == wire_kind::record) {
    return record_flaw<T>(parts_of<T>{});
  } else if constexpr (kind == wire_kind::string || kind == wire_kind::map ||
                       kind == wire_kind::sequence || kind == wire_kind::ring ||
                       (kind == wire_kind::binary && !is_std_array<T>)) {
    return container_flaw<T>(parts_of<T>{});
  } else {
    return "";
  }
}

template <class T> constexpr text obstacle_in() {
  constexpr wire_kind kind = kind_of<T>();
  if constexpr (std::is_same_v<T, endless>) {
    return say("it is made of ever more types; specialise colloquy::tcp::codec for it");
  } else if constexpr (!std::is_reference_v<T> && !complete<T>) {
    return say(type_name<T>, " is only declared; define it, or specialise colloquy::tcp::codec for "
                             "the type that holds it");
  } else if constexpr (is_endpoint<T>) {
    return say("an endpoint cannot leave its process");
  } else if constexpr (kind == wire_kind::custom) {
    if constexpr (codecs_loop<T>()) {
      return say("the codec of ", type_name<T>,
                 " never ends; have it convert to another type, one that can travel");
    } else {
      return {};
    }
  } else if constexpr (!requires { typename tcp::codec<T>::colloquy_unspecialised; }) {
    return say("the codec of ", type_name<T>,
               " does not fit; it needs a public static encode that takes a const reference, and a "
               "public static decode that takes what encode returns and returns the type");
  } else if constexpr (kind == wire_kind::protobuf) {
    if constexpr (requires { sizeof(protobuf_wire<T>); }) {
      return {};
    } else {
      return say(type_name<T>, " is a Protocol Buffers message; include <colloquy/protobuf.hpp>");
    }
  } else if constexpr (flaw_of<T>().empty()) {
    return {};
  } else {
    return say(type_name<T>, " ", flaw_of<T>(), "; specialise colloquy::tcp::codec for ",
               std::is_class_v<T> || std::is_union_v<T> ? "it" : "the type that holds it");
  }
}

template <class... Types> constexpr text first_obstacle(type_list<Types...> /*all*/) {
  for (const auto find : std::array<text (*)(), sizeof...(Types)>{&obstacle_in<Types>...}) {
    if (!find().empty()) {
      return find();
    }
  }
  return {};
}

/// Why a `T`, or any type that it is made of, cannot travel; empty if it can.
template <class T> constexpr text why_it_cannot_travel() { return first_obstacle(types_in<T>{}); }

} // namespace colloquy::detail
