#pragma once

// Finds the endpoints inside a value that is changing hands: a parameter, a message, a mailbox item
// or a result. There are two ways. The standard wrappers and containers, and plain structs, are
// looked into. Any other class is *opaque*, and its endpoints show themselves as it is moved.
// So one is not found if a pointer or a container stands between it and an opaque class, on either
// side.

#include <colloquy/runtime/stake.hpp>
#include <colloquy/runtime/stop_state.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/fields.hpp>
#include <colloquy/support/type_list.hpp>

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy::detail {

using stake_visitor = void (*)(stake&) noexcept;

/// Null, except while this thread moves an opaque value.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local stake_visitor on_stake_moved;

/// Calls `on_stake_moved`, which is not null, unless `moved` is.
[[gnu::cold]] void report_move(stake* moved) noexcept;

/// A type, such as a task that has not started, that lists the stakes inside it.
template <class T>
concept lists_stakes =
    requires(const T& value, stake_visitor visit) { value.colloquy_stakes(visit); };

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

/// Not what a reference in `whole` refers to, which is somebody else's.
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
/// They are known by name, so that their headers need not be read.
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
  requires(!owning_range<T> && surely_has_fields<T>)
struct contents<T> {
  using types = field_types<T>;
  static void each(const T& value, auto visit) {
    detail::with_fields(
        value, [&](const auto&... fields) { detail::visit_own_parts(value, visit, fields...); });
  }
};

template <class T>
concept has_contents = requires { typename contents<T>::types; };

/// Where a type may have endpoints.
struct stake_places {
  bool visible = false;
  bool opaque = false;

  constexpr stake_places operator|(stake_places other) const noexcept {
    return {visible || other.visible, opaque || other.opaque};
  }
  [[nodiscard]] constexpr bool any() const noexcept { return visible || opaque; }
};

/// False for a class that is only declared, as behind a pointer to an implementation.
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
template <class Known, std::size_t Next = 0> consteval stake_places search_types() {
  if constexpr (Next == Known::size || Next == most_types_searched) {
    return {.opaque = Next < Known::size};
  } else {
    using T = type_at<Next, Known>;
    constexpr stake_places itself{.visible = stakeholder<T> || lists_stakes<T>};
    if constexpr (has_contents<T>) {
      return itself |
             search_types<
                 concat<Known, typename new_parts<Known, typename contents<T>::types>::type>,
                 Next + 1>();
    } else if constexpr (itself.visible) {
      return itself | search_types<Known, Next + 1>();
    } else {
      return stake_places{.opaque = !std::is_copy_constructible_v<T>} |
             search_types<Known, Next + 1>();
    }
  }
}

template <class T> inline constexpr stake_places places_in{};
template <may_own T>
inline constexpr stake_places places_in<T> = search_types<type_list<std::remove_cv_t<T>>>();

/// Calls `visit` with each stake that can be seen in `value`.
template <class T>
void visit_stakes([[maybe_unused]] const T& value, [[maybe_unused]] stake_visitor visit) noexcept {
  if constexpr (stakeholder<T>) {
    if (stake* const held = value.colloquy_stake()) {
      visit(*held);
    }
  } else if constexpr (lists_stakes<T>) {
    value.colloquy_stakes(visit);
  }
  if constexpr (places_in<T>.visible) {
    if constexpr (has_contents<T>) {
      contents<T>::each(value, [visit](const auto& part) { detail::visit_stakes(part, visit); });
    }
  }
}

/// Calls `visit` with each stake in a value that is moved while this lives, at least once.
template <class T> class handover {
public:
  handover(const T& value, stake_visitor visit) noexcept {
    if constexpr (places_in<T>.visible) {
      detail::visit_stakes(value, visit);
    }
    if constexpr (places_in<T>.opaque) {
      on_stake_moved = visit;
    }
  }
  handover(const handover&) = delete;
  handover& operator=(const handover&) = delete;
  ~handover() {
    if constexpr (places_in<T>.opaque) {
      on_stake_moved = nullptr;
    }
  }
};

/// `value`, whose endpoints the running task now holds.
template <class T>
  requires(!std::is_reference_v<T>)
decltype(auto) take_over(T&& value) {
  if constexpr (places_in<T>.any()) {
    const handover<T> arriving{value, &hold_here};
    return T(std::forward<T>(value));
  } else {
    return std::forward<T>(value);
  }
}

} // namespace colloquy::detail
