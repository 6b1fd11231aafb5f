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

namespace colloquy::detail {

/// What a message may be.
template <class T>
concept label_type =
    std::is_object_v<T> && !std::is_array_v<T> && std::is_same_v<T, std::remove_cv_t<T>>;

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
  using used_roles = distinct<typename form<Steps>::used_roles...>;
  using labels = distinct<typename form<Steps>::labels...>;
  static constexpr std::size_t messages = sum({form<Steps>::messages...});

  template <class Roles, class Labels> static constexpr void write(syntax& into, const term& head) {
    const std::size_t index = into.open(head);
    (void)std::initializer_list<int>{(form<Steps>::template write<Roles, Labels>(into), 0)...};
    into.close(index);
  }
};

template <class... Steps> struct form<seq<Steps...>> : parent_form<Steps...> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    parent_form<Steps...>::template write<Roles, Labels>(into, {});
  }
};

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

template <class From, class Label, class Receivers> struct message_form;
template <class From, class Label, class... To> struct message_form<From, Label, type_list<To...>> {
  using used_roles = type_list<From, To...>;
  using labels = type_list<Label>;
  static constexpr std::size_t messages = sizeof...(To);

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    const std::size_t index = into.open({});
    for (const std::size_t peer : std::initializer_list<std::size_t>{index_of<To, Roles>...}) {
      into.add({.kind = into.self == none ? term_kind::message : term_kind::invalid,
                .role = index_of<From, Roles>,
                .peer = peer,
                .label = index_of<Label, Labels>,
                .implicit = into.terms.size() > index + 1,
                .name = "msg"});
    }
    into.close(index);
  }
};

template <class From, class To, label_type Label>
struct form<msg<From, To, Label>> : message_form<From, Label, typename role_list<To>::type> {};

template <class Label> struct own_label : std::type_identity<type_list<Label>> {};
template <class Label> struct own_label<chosen<Label>> : own_label<Label> {};

template <class Step, direction Way, class Peer, class Label> struct local_message_form {
  using used_roles = type_list<Peer>;
  using labels = typename own_label<Label>::type;
  static constexpr std::size_t messages = 1;

  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    constexpr std::size_t peer = index_of<Peer, Roles>;
    into.add({.kind = into.self == none ? term_kind::invalid : term_kind::message,
              .role = Way == direction::send ? into.self : peer,
              .peer = Way == direction::send ? peer : into.self,
              .label = index_of<Label, Labels>,
              .name = type_name<Step>});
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

template <class Step> struct form : parent_form<> {
  template <class Roles, class Labels> static constexpr void write(syntax& into) {
    into.add({.kind = term_kind::invalid, .name = type_name<Step>});
  }
};

} // namespace colloquy::detail
