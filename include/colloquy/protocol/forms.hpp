#pragma once

// Reads the DSL's types into `syntax`. Each form lists the roles and labels that it uses, counts
// its messages, and writes its terms.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/dsl.hpp>
#include <colloquy/protocol/family.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/type_list.hpp>
#include <colloquy/support/type_name.hpp>

#include <cstddef>
#include <initializer_list>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// What a message may be.
template <class T>
concept label_type =
    std::is_object_v<T> && !std::is_array_v<T> && std::is_same_v<T, std::remove_cv_t<T>>;

template <class Label> inline constexpr bool is_crashed = false;
template <class Role> inline constexpr bool is_crashed<crashed<Role>> = true;

template <class Step> struct form;

constexpr std::size_t sum(std::initializer_list<std::size_t> values) {
  std::size_t total = 0;
  for (const std::size_t value : values) {
    total += value;
  }
  return total;
}

/// A form that has children.
template <class... Steps> struct parent_form {
  /// With repeats, which take longer to remove than to check.
  using used_roles = concat<typename form<Steps>::used_roles...>;
  using labels = distinct<typename form<Steps>::labels...>;
  static constexpr std::size_t messages = sum({form<Steps>::messages...});

  template <class Roles, class Labels>
  static constexpr void write(syntax& into, const term& head = {}) {
    const std::size_t index = into.open(head);
    const bool outer = into.in_or_crash;
    into.in_or_crash = outer && head.kind != term_kind::choice && head.kind != term_kind::announced;
    (void)std::initializer_list<int>{(form<Steps>::template write<Roles, Labels>(into), 0)...};
    into.in_or_crash = outer;
    into.close(index);
  }
};

template <class... Steps> struct form<seq<Steps...>> : parent_form<Steps...> {};

template <fixed_string Name, class... Steps>
struct form<rec<Name, Steps...>> : parent_form<Steps...> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    parent_form<Steps...>::template write<Roles, Labels>(
        into, {.kind = term_kind::rec, .name = Name.view()});
  }
};

template <fixed_string Name> struct form<again<Name>> : parent_form<> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add({.kind = term_kind::again, .name = Name.view()});
  }
};

template <class... Branches> struct form<par<Branches...>> : parent_form<Branches...> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    parent_form<Branches...>::template write<Roles, Labels>(
        into, {.kind = into.self == none ? term_kind::par : term_kind::invalid, .name = "par"});
  }
};

template <class... Steps> struct form<or_crash<Steps...>> : parent_form<Steps...> {
  static constexpr std::size_t messages = 2 * parent_form<Steps...>::messages;

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    const bool outer = std::exchange(into.in_or_crash, true);
    parent_form<Steps...>::template write<Roles, Labels>(into, {});
    into.in_or_crash = outer;
  }
};

template <term_kind Kind, class Chooser, class... Branches>
struct choice_form : parent_form<Branches...> {
  using used_roles = concat<type_list<Chooser>, typename parent_form<Branches...>::used_roles>;

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    parent_form<Branches...>::template write<Roles, Labels>(
        into, {.kind = into.self == none ? Kind : term_kind::invalid,
               .role = index_of<Chooser, Roles>,
               .name = "choice"});
  }
};

template <class Chooser, class... Branches>
struct form<choice<Chooser, Branches...>> : choice_form<term_kind::choice, Chooser, Branches...> {};

template <class Chooser, class... Branches>
struct form<announced<Chooser, Branches...>>
    : choice_form<term_kind::announced, Chooser, Branches...> {};

/// The roles that a role, a `roles` or a `family` stands for.
template <class Role> struct role_list : std::type_identity<type_list<Role>> {};
template <class... Roles>
struct role_list<roles<Roles...>> : std::type_identity<concat<typename role_list<Roles>::type...>> {
};
template <template <std::size_t> class Member, std::size_t Size>
struct role_list<family<Member, Size>>
    : role_list<typename family_steps<family<Member, Size>>::members> {};

template <class Role> struct role_list<may_crash<Role>> : role_list<Role> {};

/// The roles of a `role_list` that may crash.
template <class Role> struct marked_list : std::type_identity<type_list<>> {};
template <class Role> struct marked_list<may_crash<Role>> : role_list<Role> {};
template <class... Roles>
struct marked_list<roles<Roles...>>
    : std::type_identity<concat<typename marked_list<Roles>::type...>> {};

template <class From, class Label, class Receivers> struct message_form;
template <class From, class Label, class... To> struct message_form<From, Label, type_list<To...>> {
  using used_roles = type_list<From, To...>;
  using labels = type_list<Label>;
  static constexpr std::size_t messages = sizeof...(To);

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add_message({.kind = into.self == none ? term_kind::message : term_kind::invalid,
                      .role = index_of<From, Roles>,
                      .label = index_of<Label, Labels>,
                      .name = "msg"},
                     {index_of<To, Roles>...});
  }
};

template <class From, class To, label_type Label>
struct form<msg<From, To, Label>> : message_form<From, Label, typename role_list<To>::type> {};

template <class From, class Receivers> struct crash_form;

template <class From, class... To> struct crash_form<From, type_list<To...>> {
  using used_roles = type_list<From, To...>;
  using labels = type_list<>;
  static constexpr std::size_t messages = sizeof...(To);

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add_message({.kind = into.self == none ? term_kind::message : term_kind::invalid,
                      .role = index_of<From, Roles>,
                      .name = "crash",
                      .crash = true},
                     {index_of<To, Roles>...});
  }
};

template <class From, class To>
struct form<crash<From, To>> : crash_form<From, typename role_list<To>::type> {};

template <class From, class To, class Role>
struct form<msg<From, To, crashed<Role>>> : form<crash<Role, To>> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add({.kind = term_kind::invalid,
              .role = index_of<Role, Roles>,
              .name = into.self == none ? type_name<crash<Role, To>> : "msg",
              .crash = true});
  }
};

template <class Label> struct own_label : std::type_identity<type_list<Label>> {};
template <class Label> struct own_label<chosen<Label>> : own_label<Label> {};

template <class Step, direction Way, class Peer, class Label> struct local_message_form {
  using used_roles = type_list<Peer>;
  using labels = typename own_label<Label>::type;
  static constexpr std::size_t messages = 1;

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    constexpr std::size_t peer = index_of<Peer, Roles>;
    constexpr bool is_crash = Way == direction::receive && std::is_same_v<Label, crashed<Peer>>;
    const bool valid = into.self != none && is_crash == is_crashed<Label>;
    into.add_message({.kind = valid ? term_kind::message : term_kind::invalid,
                      .role = Way == direction::send ? into.self : peer,
                      .label = index_of<Label, Labels>,
                      .name = type_name<Step>,
                      .crash = valid && is_crash},
                     {Way == direction::send ? peer : into.self});
  }
};

template <class To, label_type Label>
struct form<out<To, Label>> : local_message_form<out<To, Label>, direction::send, To, Label> {};

template <class From, label_type Label>
struct form<in<From, Label>>
    : local_message_form<in<From, Label>, direction::receive, From, Label> {};

template <class... Branches> struct form<either<Branches...>> : parent_form<Branches...> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    parent_form<Branches...>::template write<Roles, Labels>(
        into, {.kind = into.self == none ? term_kind::invalid : term_kind::choice,
               .role = into.self,
               .name = "either"});
  }
};

/// Any other type is no step, and is refused by name.
template <class Step> struct form : parent_form<> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add({.kind = term_kind::invalid, .name = type_name<Step>});
  }
};

} // namespace colloquy::detail
