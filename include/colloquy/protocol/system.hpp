#pragma once

/// \file
/// Protocols made of hand-written local types.

#include <colloquy/protocol/kmc.hpp>
#include <colloquy/protocol/local_type.hpp>
#include <colloquy/protocol/minimise.hpp>
#include <colloquy/protocol/protocol.hpp>
#include <colloquy/protocol/subtype.hpp>

#include <array>
#include <cstddef>
#include <type_traits>

namespace colloquy {
namespace detail {

template <class Local> struct local_form {
  COLLOQUY_DETAIL_REFUSE(type_name<Local>,
                         " is not a local type; write local<Role, steps...>, after any bound<k>");
};

template <class Role, class... Steps>
struct local_form<local<Role, Steps...>> : form<seq<Steps...>> {
  using role = type_at<0, typename role_list<Role>::type>;
  using marked = typename marked_list<Role>::type;

  /// Adds the automaton to `into`, or else sets `into.problem`.
  template <class Source> static constexpr void build(compiled& into) {
    using roles = typename Source::role_types;
    if (!into.problem) {
      into.problem =
          check_roles<roles>(concat<type_list<role>, typename form<seq<Steps...>>::used_roles>{});
    }
    if (into.problem) {
      return;
    }
    syntax source = Source::blank();
    source.self = index_of<role, roles>;
    form<seq<Steps...>>::template write<
        roles, typename with_announcements<typename Source::label_types>::type>(source);
    const local_builder built{source, source.self};
    into.problem = built.problem;
    if (!into.problem) {
      into.machines.push_back(minimise(built.machine));
    }
  }
};

/// `system` with the bound at which k-MC finds it safe, or else the fault that k-MC finds.
template <class Source> constexpr compiled verified(compiled system, std::size_t max_bound) {
  if (system.problem) {
    return system;
  }
  const kmc_result found = check_kmc(system.machines, {max_bound});
  if (found.verdict != kmc_verdict::safe) {
    return {{}, kmc_fault(found, Source::role_names, Source::label_names)};
  }
  system.bound = found.bound;
  return system;
}

/// The source of a `system`.
template <std::size_t Bound, class... Locals>
struct system_source : named_source<type_list<typename local_form<Locals>::role...>,
                                    distinct<typename local_form<Locals>::labels...>,
                                    concat<typename local_form<Locals>::marked...>> {
  static constexpr std::size_t messages = sum({local_form<Locals>::messages...});

  static constexpr compiled compile() {
    compiled system;
    (local_form<Locals>::template build<system_source>(system), ...);
    return verified<system_source>(system, Bound);
  }
};

/// The source of a `replace`. It copies the automata of `P` and swaps one for that of `Local`. The
/// result is safe if the new automaton is a subtype of the old; otherwise k-MC decides.
template <class P, std::size_t Bound, class Local>
struct replaced_source
    : named_source<roles_of<P>, distinct<own_labels_of<P>, typename local_form<Local>::labels>,
                   typename P::colloquy_source::marked_types> {
  static constexpr std::size_t messages =
      P::colloquy_source::messages + local_form<Local>::messages;

  static constexpr compiled compile() {
    compiled replacement;
    local_form<Local>::template build<replaced_source>(replacement);
    if (replacement.problem) {
      return replacement;
    }
    const protocol_view& original = view_of<P>;
    const std::size_t new_labels = replaced_source::label_names.size() - original.labels.size();
    compiled system{{}, {}, original.bound};
    for (std::size_t role = 0; role < original.roles.size(); ++role) {
      automaton& machine = system.machines.emplace_back();
      for (std::size_t state = 0; state < original.machine(role).states; ++state) {
        for (const transition& written : original.machine(role).from(state)) {
          transition step = written;
          if (step.act.is_message() && step.act.label >= original.labels.size()) {
            step.act.label += new_labels; // Announcements are numbered after all the labels.
          }
          machine.transitions.push_back(step);
        }
        machine.end_state();
      }
    }
    automaton& replaced = system.machines[index_of<typename local_form<Local>::role, roles_of<P>>];
    const bool refines =
        simulates(replacement.machines[0], 0, replaced, 0, [](const action& a, const action& b) {
          return a.way == b.way && a.peer == b.peer && a.label == b.label;
        });
    replaced = replacement.machines[0];
    if (refines) {
      return system;
    }
    if (original.has_strands()) {
      return {{},
              {fault_kind::bad_par, none,
               say("the new type of ", type_name<typename local_form<Local>::role>,
                   " is no subtype of its projection, and k-MC cannot judge roles that split"),
               say("replace a role that does not split, by one that only sends fewer labels or "
                   "receives more")}};
    }
    return verified<replaced_source>(system, Bound > original.bound ? Bound : original.bound);
  }
};

/// The roles whose crash is among `Labels`.
template <class Label> struct crashed_roles : std::type_identity<type_list<>> {};
template <class Role> struct crashed_roles<crashed<Role>> : std::type_identity<type_list<Role>> {};
template <class... Labels>
struct crashed_roles<type_list<Labels...>>
    : std::type_identity<concat<typename crashed_roles<Labels>::type...>> {};

/// A local type on its own.
template <class Local>
struct lone_source
    : named_source<distinct<type_list<typename local_form<Local>::role>,
                            typename local_form<Local>::used_roles>,
                   typename local_form<Local>::labels,
                   typename crashed_roles<typename local_form<Local>::labels>::type> {
  static constexpr std::size_t messages = local_form<Local>::messages;

  static constexpr compiled compile() {
    compiled alone;
    local_form<Local>::template build<lone_source>(alone);
    return alone;
  }
};

/// A state of a role's automaton, with the types that its numbers stand for.
template <class T> struct behaviour {
  using colloquy_source = lone_source<T>;
  static_assert(accepts<colloquy_source>());
  static constexpr std::size_t role = 0;
  static constexpr std::size_t state = 0;
};

template <class T>
  requires requires { typename T::protocol_type; }
struct behaviour<T> {
  using colloquy_source = typename T::protocol_type::colloquy_source;
  static constexpr std::size_t role =
      index_of<typename T::role_type, typename colloquy_source::role_types>;
  static constexpr auto state = static_cast<std::size_t>(T::colloquy_state);
};

template <class In, class... Ts>
constexpr std::array<std::size_t, sizeof...(Ts)> renumbered(type_list<Ts...> /*types*/) {
  return {index_of<Ts, In>...};
}

template <class Sub, class Super> constexpr bool is_subtype() {
  const auto peers = renumbered<roles_of<Super>>(roles_of<Sub>{});
  const auto labels = renumbered<labels_of<Super>>(labels_of<Sub>{});
  return peers[Sub::role] == Super::role &&
         simulates(view_of<Sub>.machine(Sub::role), Sub::state, view_of<Super>.machine(Super::role),
                   Super::state, [&](const action& a, const action& b) {
                     return a.way == b.way &&
                            (a.is_message() ? peers[a.peer] == b.peer && labels[a.label] == b.label
                                            : a.label == b.label);
                   });
}

} // namespace detail

/// A protocol given as one `local` for each role, after an optional `bound<k>`. It compiles if k-MC
/// shows, at k or below, that no role can wait for ever and no message be left unread.
template <class... Locals> struct system : detail::checked<detail::system_source<1, Locals...>> {};

/// \copydoc system
template <std::size_t K, class... Locals>
struct system<bound<K>, Locals...> : detail::checked<detail::system_source<K, Locals...>> {};

/// `P` with one role's type replaced by a `local`, after an optional `bound<k>`. It compiles if
/// that is a subtype of the role's projection, or if the result passes k-MC.
template <class P, class... Replacement>
struct replace : detail::checked<detail::replaced_source<P, 1, Replacement...>> {};

/// \cond
template <class P, class... Replacement>
  requires(!session_protocol<P>)
struct replace<P, Replacement...> {
  COLLOQUY_DETAIL_REFUSE(detail::not_a_protocol<P>());
};
/// \endcond

/// \copydoc replace
template <session_protocol P, std::size_t K, class Local>
struct replace<P, bound<K>, Local> : detail::checked<detail::replaced_source<P, K, Local>> {};

/// Whether a role that behaves as `Sub` can stand in for one that behaves as `Super`: it may send
/// fewer labels and receive more. Each is a `local` or an `endpoint`.
template <class Sub, class Super>
inline constexpr bool is_subtype_v =
    detail::is_subtype<detail::behaviour<Sub>, detail::behaviour<Super>>();

} // namespace colloquy
