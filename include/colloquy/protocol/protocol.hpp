#pragma once

/// \file
/// A global protocol, checked and projected during compilation.

#include <colloquy/protocol/compile.hpp>
#include <colloquy/protocol/dsl.hpp>
#include <colloquy/protocol/forms.hpp>
#include <colloquy/protocol/table.hpp>
#include <colloquy/support/refuse.hpp>

#include <array>
#include <string_view>
#include <type_traits>

namespace colloquy {
namespace detail {

template <class List> inline constexpr std::array<std::string_view, 0> names_of{};
template <class... Ts>
inline constexpr std::array<std::string_view, sizeof...(Ts)> names_of<type_list<Ts...>>{
    type_name<Ts>...};

/// The first of `Used` that is not among `Declared`, by name; or nothing.
template <class Declared, class... Used>
constexpr std::string_view first_undeclared(type_list<Used...> /*used*/) {
  constexpr std::size_t index =
      first_true<sizeof...(Used)>({(index_of<Used, Declared> == none)...});
  if constexpr (index == none) {
    return {};
  } else {
    return names_of<type_list<Used...>>[index];
  }
}

template <std::size_t Size>
constexpr std::string_view first_repeated(const std::array<std::string_view, Size>& names) {
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (names[i] == names[j]) {
        return names[i];
      }
    }
  }
  return {};
}

constexpr std::string_view cure_for_undeclared(std::string_view role) {
  if (role.starts_with("may_crash<")) {
    return "write may_crash only in the protocol's roles<...>, and the bare role in its steps";
  }
  if (role.starts_with("roles<") || role.starts_with("family<")) {
    return "only one role can stand here, so write a step for each, or gather from a family";
  }
  return "add it to roles<...>, or give it a local type";
}

template <class Declared, class Used> constexpr fault check_roles(Used used) {
  if (const auto name = first_repeated(names_of<Declared>); !name.empty()) {
    return {fault_kind::bad_role, none, say("two roles are named ", name),
            say("list each role once")};
  }
  if (const auto name = first_undeclared<Declared>(used); !name.empty()) {
    return {fault_kind::bad_role, none, say(name, " is not a declared role"),
            say(cure_for_undeclared(name))};
  }
  return {};
}

/// `Labels`, and one for the crash of each of `Marked`.
template <class Labels, class Marked> struct with_crashes : std::type_identity<Labels> {};
template <class Labels, class First, class... Rest>
struct with_crashes<Labels, type_list<First, Rest...>>
    : std::type_identity<distinct<Labels, type_list<crashed<First>, crashed<Rest>...>>> {};

/// By role, the label that stands for its crash, as in `syntax::marks`.
template <class Roles, class Labels, class Marked>
inline constexpr std::array<std::size_t, 0> marks_of{};

template <class... Roles, class Labels, class First, class... Rest>
inline constexpr std::array<std::size_t, sizeof...(Roles)>
    marks_of<type_list<Roles...>, Labels, type_list<First, Rest...>>{
        (index_of<Roles, type_list<First, Rest...>> == none ? none
                                                            : index_of<crashed<Roles>, Labels>)...};

/// A *source* is what `tabulated` makes a protocol's tables from. This base has its roles and
/// labels; each source adds a count of `messages`, and `compile`.
template <class Roles, class Labels, class Marked> struct named_source {
  using role_types = Roles;
  using label_types = typename with_crashes<Labels, Marked>::type;
  using marked_types = Marked;
  static constexpr const auto& role_names = names_of<role_types>;
  static constexpr const auto& label_names = names_of<label_types>;
  static constexpr const auto& marks = marks_of<Roles, label_types, Marked>;

  static constexpr syntax blank() {
    return {{role_names.begin(), role_names.end()},
            {label_names.begin(), label_names.end()},
            {},
            none,
            {marks.begin(), marks.end()}};
  }
};

/// The source of a `protocol`.
template <class Roles, class Body, class Marked = type_list<>>
struct global_source : named_source<Roles, typename form<Body>::labels, Marked> {
  static constexpr std::size_t messages = form<Body>::messages;

  static constexpr compiled compile() {
    if (const fault wrong = check_roles<Roles>(typename form<Body>::used_roles{})) {
      return {{}, wrong};
    }
    syntax source = global_source::blank();
    form<Body>::template write<Roles, typename form<Body>::labels>(source);
    return detail::compile(source);
  }
};

template <class Source> constexpr bool accepts() {
  if constexpr (tabulated<Source>::refused) {
    COLLOQUY_DETAIL_REFUSE(Source::compile().problem.sentence());
  }
  return true;
}

/// Compilers quote this name when it does not hold.
template <class P>
concept derives_publicly_from_a_protocol = requires { typename P::colloquy_source; };

/// Shows a protocol even where it is a private base.
struct any_protocol {};

/// The base of a protocol that has been refused. It has no automata, so each use of it stops at
/// once, where otherwise it would fail somewhere in their empty tables. The sentence comes from
/// a function, because clang removes a base class that has an error of its own.
struct refused_protocol {};

/// The base of each protocol, which has it checked as soon as it is defined.
template <class Source, bool Refused = tabulated<Source>::refused> struct checked : any_protocol {
  using colloquy_source = Source;
};

template <class Source> struct checked<Source, true> : refused_protocol {
  static_assert(accepts<Source>());
};

template <class First> constexpr bool starts_with_roles() {
  COLLOQUY_DETAIL_REFUSE("a protocol starts with its roles, not with ", type_name<First>,
                         ": write protocol<roles<A, B, ...>, steps...>");
  return true;
}

} // namespace detail

/// A global protocol among `Roles`, a `roles<...>`. Derive a named type from it, so that messages
/// from the compiler stay short. A protocol that some role could not follow does not compile.
template <class Roles, class... Steps> struct protocol : detail::refused_protocol {
  static_assert(detail::starts_with_roles<Roles>());
};

/// \copydoc protocol
template <class... Roles, class... Steps>
struct protocol<roles<Roles...>, Steps...>
    : detail::checked<
          detail::global_source<typename detail::role_list<roles<Roles...>>::type, seq<Steps...>,
                                typename detail::marked_list<roles<Roles...>>::type>> {};

/// The name by which errors and configuration know `Role`: that of its type, without namespaces.
template <class Role> inline constexpr std::string_view role_name = detail::type_name<Role>;

/// A type that is, or derives from, a `protocol`, a `system` or a `replace`.
template <class P>
concept session_protocol = detail::derives_publicly_from_a_protocol<P>;

namespace detail {

/// Why `P` cannot stand for a protocol. `Roles` are what was written after it.
template <class P, class... Roles> constexpr text not_a_protocol() {
  if constexpr ((... || session_protocol<Roles>)) {
    constexpr std::size_t meant = first_true<sizeof...(Roles)>({session_protocol<Roles>...});
    return say("the protocol comes before the role: write <", names_of<type_list<Roles...>>[meant],
               ", ", type_name<P>, ">");
  } else if constexpr (!is_defined<P>) {
    return say(type_name<P>, " is only declared, so it is not a protocol: name a protocol here, "
                             "and define it first");
  } else if constexpr (std::is_base_of_v<refused_protocol, P>) {
    return say(type_name<P>, " cannot be used until the error in it, above, is mended");
  } else if constexpr (std::is_base_of_v<any_protocol, P>) {
    return say(type_name<P>, " derives privately from its protocol: declare it a struct, or write "
                             "public before the base");
  } else {
    return say(type_name<P>,
               form<P>::messages > 0 ? " is only a part of a protocol" : " is not a protocol",
               ": write struct Name : protocol<roles<A, B, ...>, steps...> {}");
  }
}

template <session_protocol P>
inline constexpr const protocol_view& view_of = tabulated<typename P::colloquy_source>::view;

template <session_protocol P> using roles_of = typename P::colloquy_source::role_types;
template <session_protocol P> using own_labels_of = typename P::colloquy_source::label_types;

template <class Labels> struct with_announcements;
template <class... Labels> struct with_announcements<type_list<Labels...>> {
  using type = type_list<Labels..., chosen<Labels>...>;
};

/// The type of each label, as the automata number them.
template <session_protocol P> using labels_of = typename with_announcements<own_labels_of<P>>::type;

} // namespace detail
} // namespace colloquy
