#pragma once

// The sentences for a call of `node` that does not compile. Only `playable` and `player` are
// instantiated for one that does.

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/endpoint.hpp>
#include <colloquy/support/refuse.hpp>

#include <cstddef>
#include <string_view>
#include <type_traits>

namespace colloquy::detail {

/// Whether `Roles` are roles of the protocol `P`, at least one and none twice.
template <class P, class... Roles>
concept playable = session_protocol<P> && sizeof...(Roles) > 0 &&
                   (... && (index_of<Roles, roles_of<P>> != none)) &&
                   distinct<type_list<Roles...>>::size == sizeof...(Roles);

/// Why they are not.
template <class P, class... Roles> constexpr text cannot_play() {
  if constexpr (!session_protocol<P>) {
    return not_a_protocol<P, Roles...>();
  } else if constexpr (sizeof...(Roles) == 0) {
    return say("say which roles of ", protocol_name<P>(),
               " this node plays: write them after the protocol, as in <", type_name<P>, ", ",
               names_of<roles_of<P>>[0], ">");
  } else {
    const std::string_view stranger = first_undeclared<roles_of<P>>(type_list<Roles...>{});
    if (!stranger.empty()) {
      return say(stranger, " is not a role of ", protocol_name<P>());
    }
    return say(first_repeated(names_of<type_list<Roles...>>),
               " is listed twice among the roles that this node plays: list each role once");
  }
}

/// The parameters of a function that is not generic; `void` for anything else.
template <class Function> struct declared_parameters : std::type_identity<void> {};
template <class Result, class... Parameters, bool Noexcept>
struct declared_parameters<Result (*)(Parameters...) noexcept(Noexcept)>
    : std::type_identity<type_list<Parameters...>> {};
template <class Result, class Class, class... Parameters, bool Noexcept>
struct declared_parameters<Result (Class::*)(Parameters...) noexcept(Noexcept)>
    : std::type_identity<type_list<Parameters...>> {};
template <class Result, class Class, class... Parameters, bool Noexcept>
struct declared_parameters<Result (Class::*)(Parameters...) const noexcept(Noexcept)>
    : std::type_identity<type_list<Parameters...>> {};
template <class Function>
  requires requires { &Function::operator(); }
struct declared_parameters<Function> : declared_parameters<decltype(&Function::operator())> {};

/// Whether `serve` can call a `Function` with the endpoints of `Roles`, and run what it returns.
template <class Function, class P, class... Roles>
concept player = runnable<std::invoke_result_t<Function&, endpoint<P, Roles>...>>;

/// Why a `Parameter` cannot accept the endpoint of `Role`; empty if nothing is known against it.
template <class Parameter, class P, class Role> constexpr text cannot_accept() {
  using declared = std::remove_cvref_t<Parameter>;
  if constexpr (!requires { declared::colloquy_state; }) {
    return {};
  } else if constexpr (!std::is_same_v<typename declared::protocol_type, P> ||
                       !std::is_same_v<typename declared::role_type, Role>) {
    return say("serve gives its function ", type_name<Role>, "'s endpoint in ", type_name<P>,
               ", but that takes ", type_name<typename declared::role_type>, "'s in ",
               type_name<typename declared::protocol_type>,
               ": name the same protocol and roles, in the same order, in both");
  } else if constexpr (std::is_same_v<Parameter, declared&>) {
    return say("serve gives the endpoint away, so its function must take it by value, not by "
               "lvalue reference");
  } else {
    return {};
  }
}

template <class P, class... Roles, class... Parameters>
constexpr text cannot_accept_all(std::type_identity<type_list<Parameters...>> /*declared*/) {
  text why;
  if constexpr (sizeof...(Parameters) == sizeof...(Roles)) {
    ((void)(why.empty() && why.add(cannot_accept<Parameters, P, Roles>()).empty()), ...);
  } else {
    why.add("serve calls its function with ", sizeof...(Roles),
            sizeof...(Roles) == 1 ? " endpoint" : " endpoints", " and nothing else, but that has ",
            sizeof...(Parameters), sizeof...(Parameters) == 1 ? " parameter" : " parameters",
            sizeof...(Parameters) < sizeof...(Roles)
                ? "; give it one for each role"
                : "; bind any others in a lambda that takes the endpoints and returns the call");
  }
  return why;
}

template <class P, class... Roles>
constexpr text cannot_accept_all(std::type_identity<void> /*generic*/) {
  return {};
}

/// Why `serve` cannot be called with a `Function`.
template <class Function, class P, class... Roles> constexpr text cannot_serve() {
  if constexpr (!playable<P, Roles...>) {
    return cannot_play<P, Roles...>();
  } else if constexpr (std::is_invocable_v<Function&, endpoint<P, Roles>...>) {
    return say("the function of serve must return a role or a task, but this one returns ",
               type_name<std::invoke_result_t<Function&, endpoint<P, Roles>...>>,
               ": make it a coroutine, or return the call of one");
  } else {
    text why = cannot_accept_all<P, Roles...>(declared_parameters<Function>{});
    if (why.empty()) {
      why.add("serve needs a function that takes ");
      (why.add(index_of<Roles, type_list<Roles...>> == 0 ? "" : " and ", "endpoint<", type_name<P>,
               ", ", type_name<Roles>, ">"),
       ...);
      why.add(" by value and returns a role or a task");
    }
    return why;
  }
}

} // namespace colloquy::detail
