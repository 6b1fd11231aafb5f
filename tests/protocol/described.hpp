#pragma once

#include <support/cast.hpp>

#include <string>

namespace projection_tests {

struct X {};
struct Y {};
struct Z {};

inline constexpr cq::detail::rules classic = cq::detail::rules::classic;

inline std::string describe(const cq::detail::protocol_view& view, const cq::detail::action& act) {
  if (!act.is_message()) {
    return (act.way == cq::detail::direction::split ? "split" : "join") + std::to_string(act.label);
  }
  return std::string{view.roles[act.peer]} + (act.way == cq::detail::direction::send ? "!" : "?") +
         std::string{cq::detail::label_name(view.labels, act.label).view()};
}

/// A role's automaton, as "0 B!X 1; 1 C?Y 0". An implicit action is in brackets.
template <class P, class Role> std::string machine() {
  const auto& view = cq::detail::view_of<P>;
  const auto local = view.machine(cq::detail::side<P, Role>::role);
  std::string text;
  for (std::size_t state = 0; state < local.states; ++state) {
    for (const auto& step : local.from(state)) {
      const std::string act = describe(view, step.act);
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

/// The same for a protocol among A, B, C and D.
template <class... Steps> std::string refusal(cq::detail::rules applied = cq::detail::rules::full) {
  using roles = cq::detail::type_list<A, B, C, D>;
  using body = cq::detail::form<seq<Steps...>>;
  cq::detail::syntax written = cq::detail::global_source<roles, seq<Steps...>>::blank();
  body::template write<roles, typename body::labels>(written);
  const cq::detail::fault problem = compile(written, applied).problem;
  return problem ? std::string{problem.sentence().view()} : "";
}

template <class... Steps> using among_three = protocol<roles<A, B, C>, Steps...>;
template <class... Steps> using among_four = protocol<roles<A, B, C, D>, Steps...>;

} // namespace projection_tests
