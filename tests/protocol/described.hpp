#pragma once

#include <support/cast.hpp>

#include <string>

namespace projection_tests {

struct X {};
struct Y {};
struct Z {};

/// A role's automaton, as "0 B!X 1; 1 C?Y 0". An implicit action is in brackets.
template <class P, class Role> std::string machine() {
  const auto& view = cq::detail::view_of<P>;
  const auto local = view.machine(cq::detail::side<P, Role>::role);
  std::string text;
  for (std::size_t state = 0; state < local.states; ++state) {
    for (const auto& step : local.from(state)) {
      const std::string act =
          std::string{view.roles[step.act.peer]} +
          (step.act.way == cq::detail::direction::send ? "!" : "?") +
          std::string{cq::detail::label_name(view.labels, step.act.label).view()};
      text += (text.empty() ? "" : "; ") + std::to_string(state) + " " +
              (step.act.implicit ? "[" + act + "]" : act) + " " + std::to_string(step.target);
    }
  }
  return text;
}

/// Why it is refused; empty if it is not.
template <class Source> std::string refusal_of() {
  const cq::detail::fault problem = Source::compile().problem;
  return problem ? std::string{problem.sentence().view()} : "";
}

} // namespace projection_tests
