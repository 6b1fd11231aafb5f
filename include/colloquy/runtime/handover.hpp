#pragma once

// Finds the endpoints inside a value that is changing hands: a parameter, a message, a mailbox item
// or a result. There are two ways.
//
// - A type that has `contents` is looked into, and its endpoints are *visible*.
// - Any other class that cannot be copied is *opaque*. While it is moved, the thread's
//   `on_port_moved` is set, and the move constructor of each endpoint inside it calls that
//   function.
//
// So an endpoint is not found if a pointer or a container stands between it and an opaque class, on
// either side.

#include <colloquy/runtime/port_base.hpp>
#include <colloquy/runtime/stop_state.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/support/contents.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// Calls `on_port_moved`, which is not null, with `moved`. Does nothing if `moved` is null.
[[gnu::cold]] void report_move(port_base* moved) noexcept;

/// A type, such as a task that has not started, that lists the ports inside it.
template <class T>
concept lists_ports = requires(const T& value, port_visitor visit) { value.colloquy_ports(visit); };

/// Where a type may have endpoints.
struct port_places {
  bool visible = false;
  bool opaque = false;

  constexpr port_places operator|(port_places other) const noexcept {
    return {visible || other.visible, opaque || other.opaque};
  }
  [[nodiscard]] constexpr bool any() const noexcept { return visible || opaque; }
};

/// A type that could own an endpoint: a class with a destructor. False for a class that is only
/// declared, as behind a pointer to an implementation.
template <class T>
concept may_own =
    std::is_class_v<T> && requires { alignof(T); } && !std::is_trivially_destructible_v<T>;

/// How many types, each with a destructor, are looked at for one value.
inline constexpr std::size_t most_types_searched = 128;

/// Those of `Parts` that may own an endpoint, and are not among `Known`.
template <class Known, class Parts> struct new_parts;
template <class Known, class... Parts>
struct new_parts<Known, type_list<Parts...>>
    : std::type_identity<distinct<
          std::conditional_t<may_own<Parts> && index_of<std::remove_cv_t<Parts>, Known> == none,
                             type_list<std::remove_cv_t<Parts>>, type_list<>>...>> {};

/// Looks at the types of `Known` from `Next` on, and adds their parts to it. So each is looked at
/// once, however many ways lead to it.
template <class Known, std::size_t Next = 0> consteval port_places search_types() {
  if constexpr (Next == Known::size || Next == most_types_searched) {
    return {.opaque = Next < Known::size};
  } else {
    using T = type_at<Next, Known>;
    constexpr port_places itself{.visible = port_owner<T> || lists_ports<T>};
    if constexpr (has_contents<T>) {
      return itself |
             search_types<
                 concat<Known, typename new_parts<Known, typename contents<T>::types>::type>,
                 Next + 1>();
    } else if constexpr (itself.visible) {
      return itself | search_types<Known, Next + 1>();
    } else {
      return port_places{.opaque = !std::is_copy_constructible_v<T>} |
             search_types<Known, Next + 1>();
    }
  }
}

/// Where a value of type `T` may have endpoints.
template <class T> inline constexpr port_places places_in{};
template <may_own T>
inline constexpr port_places places_in<T> = search_types<type_list<std::remove_cv_t<T>>>();

/// Calls `visit` with each port that can be seen in `value`.
template <class T>
void visit_ports([[maybe_unused]] const T& value, [[maybe_unused]] port_visitor visit) noexcept {
  if constexpr (port_owner<T>) {
    if (port_base* const found = value.colloquy_port()) {
      visit(*found);
    }
  } else if constexpr (lists_ports<T>) {
    value.colloquy_ports(visit);
  }
  if constexpr (places_in<T>.visible) {
    if constexpr (has_contents<T>) {
      contents<T>::each(value, [visit](const auto& part) { detail::visit_ports(part, visit); });
    }
  }
}

/// Calls `visit` at least once with each port in `value`, which the caller moves while this lives.
template <class T> class handover {
public:
  handover(const T& value, port_visitor visit) noexcept {
    if constexpr (places_in<T>.visible) {
      detail::visit_ports(value, visit);
    }
    if constexpr (places_in<T>.opaque) {
      on_port_moved = visit;
    }
  }
  handover(const handover&) = delete;
  handover& operator=(const handover&) = delete;
  ~handover() {
    if constexpr (places_in<T>.opaque) {
      on_port_moved = nullptr;
    }
  }
};

/// Makes the running task the holder of the endpoints in `value`, and returns the value.
template <class T>
  requires(!std::is_reference_v<T> && !bulky<T>)
decltype(auto) adopt_endpoints(T&& value) {
  if constexpr (places_in<T>.any()) {
    const handover<T> arriving{value, &hold_here};
    return T(std::forward<T>(value));
  } else {
    return std::forward<T>(value);
  }
}

/// The same without a copy on the stack. `spare` lives to the end of the caller's expression, as a
/// returned value would.
template <bulky T> T&& adopt_endpoints(T&& value, [[maybe_unused]] boxed<T>&& spare = {}) {
  if constexpr (places_in<T>.any()) {
    const handover<T> arriving{value, &hold_here};
    spare.emplace(std::forward<T>(value));
    return std::move(*spare);
  } else {
    return std::forward<T>(value);
  }
}

} // namespace colloquy::detail
