#pragma once

// Which label the arguments of `send` and `recv` stand for, and whether they suit it.

#include <colloquy/runtime/take.hpp>
#include <colloquy/session/side.hpp>

#include <cstddef>
#include <optional>
#include <tuple>
#include <type_traits>

namespace colloquy::detail {

/// The label that `send<Label>(args...)` sends.
template <class Label, class... Args> struct label_of_arguments : std::type_identity<Label> {};
template <class Arg>
struct label_of_arguments<unstated, Arg> : std::type_identity<passed_value<Arg>> {};

template <class Label, class... Args>
using sent_label = typename label_of_arguments<Label, Args...>::type;

template <class Label, class... Args>
concept builds = is_defined<Label> && std::is_constructible_v<Label, passed<Args>...> &&
                 !(... || miscompiled_when_awaited<Args>);

/// The label that `recv(target)` asks for.
template <class Side, class Target> struct label_of_target : std::type_identity<Target> {};
template <class Side, class Target>
  requires std::is_same_v<std::remove_const_t<Target>, std::remove_const_t<decltype(std::ignore)>>
struct label_of_target<Side, Target> : std::type_identity<unstated> {};
template <class Side, class Label>
  requires(Side::template label_index<std::optional<Label>> == none)
struct label_of_target<Side, std::optional<Label>> : std::type_identity<Label> {};

template <class Side, std::size_t Label, class Target>
concept receives_into = is_defined<typename Side::template label<Label>> &&
                        (std::is_same_v<typename label_of_target<Side, Target>::type, unstated> ||
                         std::is_same_v<typename label_of_target<Side, Target>::type,
                                        typename Side::template label<Label>>);

} // namespace colloquy::detail
