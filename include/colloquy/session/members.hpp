#pragma once

/// \file
/// Playing every member of a family with one function.

#include <colloquy/protocol/family.hpp>
#include <colloquy/runtime/all.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/session/endpoint.hpp>

#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy {
namespace detail {

template <class Family, class P, class... Roles, class Play, std::size_t... Is>
auto start_members(std::tuple<endpoint<P, Roles>...>& endpoints, Play& play,
                   std::index_sequence<Is...> /*members*/) {
  std::vector<std::invoke_result_t<Play&, endpoint<P, typename Family::template at<0>>>> tasks;
  tasks.reserve(Family::size);
  (void)std::initializer_list<int>{
      (tasks.push_back(
           play(std::move(std::get<endpoint<P, typename Family::template at<Is>>>(endpoints)))),
       0)...};
  return tasks;
}

} // namespace detail

/// Takes the endpoints of `Family` out of `endpoints`, calls `play` with each, and returns the
/// tasks in a `std::vector` for `run`, `spawn` or `all`. `play` must not itself be a coroutine with
/// captures.
template <class Family, session_protocol P, class... Roles,
          std::invocable<endpoint<P, typename Family::template at<0>>> Play>
[[nodiscard]] auto members(std::tuple<endpoint<P, Roles>...>& endpoints, Play play) {
  return detail::start_members<Family>(endpoints, play, std::make_index_sequence<Family::size>{});
}

/// \cond
template <class Family, session_protocol P, class... Roles, class Play>
  requires(!std::invocable<Play, endpoint<P, typename Family::template at<0>>>)
auto members(std::tuple<endpoint<P, Roles>...>& /*endpoints*/, Play /*play*/) {
  return COLLOQUY_DETAIL_ERROR(
      "members calls its function with the endpoint of each member and nothing else: take that by "
      "value, as in [](auto s) { return play(std::move(s)); }",
      detail::dependent<Play>){};
}
/// \endcond

} // namespace colloquy
