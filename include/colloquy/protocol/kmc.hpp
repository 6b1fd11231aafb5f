#pragma once

// Checks that hand-written automata work together, although no global protocol vouches for them.
// The check is k-multiparty compatibility, or k-MC (J. Lange and N. Yoshida, "Verifying
// Asynchronous Interactions via Communicating Session Automata", CAV 2019).
//
// With channels of any length there may be endlessly many runs, so it tries channels of k messages,
// for k = 1, 2 and so on. Two roles that each send twice and then receive twice are stuck at k = 1,
// but only for lack of room; at k = 2 they are safe. For each k:
// 1. Find all the configurations (configurations.hpp).
// 2. Check that neither a full channel nor the order of arrival decides what a role does: the
//    system is *bound independent* (independence.hpp).
// 3. Check that no sender waits for room for ever: the system is *k-exhaustive* (liveness.hpp).
// 4. If either fails, this k decides nothing, so try the next. If both pass, the paper shows that
//    what is true at this k is true with any longer channels. The system is then safe if each
//    waiting role can go on and each message can be received (liveness.hpp), and unsafe if not.

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/independence.hpp>
#include <colloquy/protocol/liveness.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <utility>

namespace colloquy::detail {

/// How many configurations a search may visit during compilation.
inline constexpr std::size_t max_compiled_configurations = 5000;

struct kmc_options {
  std::size_t max_bound = 1;
  std::size_t max_configurations = max_compiled_configurations;
  bool reduce = true;
};

/// `undecided` says that no bound that was tried passes steps 2 and 3. Of several verdicts, the
/// last in this order counts.
enum class kmc_verdict : unsigned char { safe, unsafe, undecided, too_large };

struct kmc_result {
  struct step {
    std::size_t role;
    action act;
  };

  kmc_verdict verdict = kmc_verdict::safe;
  std::size_t bound = 1; ///< The least k; or, if there is none, the last that was tried.
  violation_kind kind = violation_kind::no_violation;
  plain_vector<step> run{};     ///< From the start to where it goes wrong.
  std::size_t role = none;      ///< Who is stuck, or whose message is.
  plain_vector<action> wants{}; ///< What it could do next; or the send of that message.
};

/// `found`, with the run that leads to it.
template <class Network>
constexpr kmc_result counterexample(const Network& net, const configurations<Network>& space,
                                    const kmc_violation& found, kmc_verdict verdict,
                                    std::size_t bound) {
  kmc_result result{verdict, bound, found.kind};
  for (std::size_t at = found.at; at != 0; at = space.reached_by[at].source) {
    const kmc_edge& step = space.reached_by[at];
    result.run.push_back(
        {net.roles[step.member], net.machine(step.member).transitions[step.transition].act});
  }
  std::reverse(result.run.begin(), result.run.end());
  if (found.kind == violation_kind::not_received) {
    result.role = net.channels[found.subject].from;
    result.wants.push_back(
        {direction::send, net.channels[found.subject].to, space.front(found.at, found.subject)});
  } else {
    result.role = net.roles[found.subject];
    for (const transition& step :
         net.machine(found.subject).from(space.state(found.at, found.subject))) {
      if (!step.act.crash || step.act.way == direction::receive) {
        result.wants.push_back(step.act);
      }
    }
  }
  return result;
}

/// Steps 1 to 4 for one network and one bound. `limit` counts configurations.
template <class Network>
constexpr kmc_result check_network(const Network& net, std::size_t bound, bool reduce,
                                   std::size_t limit) {
  const configurations space{net, bound, reduce && net.directed, limit};
  if (!space.complete()) {
    return {kmc_verdict::too_large, bound};
  }
  if (!net.directed) {
    independence judge{net, space, 20 * limit};
    if (const kmc_violation found = judge.first_violation();
        found.kind != violation_kind::no_violation) {
      return counterexample(net, space, found, kmc_verdict::undecided, bound);
    }
    if (judge.gave_up()) {
      return {kmc_verdict::too_large, bound};
    }
  }
  const liveness live{net, space};
  if (const kmc_violation found = live.blocked_sender();
      found.kind != violation_kind::no_violation) {
    return counterexample(net, space, found, kmc_verdict::undecided, bound);
  }
  if (const kmc_violation found = live.unsafe(); found.kind != violation_kind::no_violation) {
    return counterexample(net, space, found, kmc_verdict::unsafe, bound);
  }
  return {kmc_verdict::safe, bound};
}

/// The automata must be deterministic, and no state may both send and receive.
template <class Machines>
constexpr kmc_result check_kmc(const Machines& written, const kmc_options& options) {
  using machine = typename Machines::value_type;
  const plain_vector<machine> machines = with_ways_to_crash<machine>(written);
  // Roles that never hear of each other are checked apart.
  plain_vector<network<machine>> networks;
  plain_vector<char> placed(machines.size(), 0);
  for (std::size_t role = 0; role < machines.size(); ++role) {
    if (placed[role] == 0) {
      for (const std::size_t member : networks.emplace_back(machines, role).roles) {
        placed[member] = 1;
      }
    }
  }

  for (std::size_t bound = 1;; ++bound) {
    kmc_result worst{kmc_verdict::safe, bound};
    std::size_t culprit = none;
    for (std::size_t i = 0; i < networks.size() && worst.verdict <= kmc_verdict::unsafe; ++i) {
      kmc_result found =
          check_network(networks[i], bound, options.reduce, options.max_configurations);
      if (found.verdict > worst.verdict) {
        worst = std::move(found);
        culprit = i;
      }
    }
    if (worst.verdict == kmc_verdict::undecided && bound < options.max_bound) {
      continue;
    }
    // The reduced search may go a long way round. The full one, if it is small, gives a shortest
    // run.
    if (worst.kind != violation_kind::no_violation && options.reduce &&
        networks[culprit].directed) {
      kmc_result full =
          check_network(networks[culprit], bound, false, options.max_configurations / 4);
      if (full.verdict == worst.verdict) {
        return full;
      }
    }
    return worst;
  }
}

/// For example "A sends X to B".
constexpr text describe(const kmc_result::step& step, plain_span<std::string_view> roles,
                        plain_span<std::string_view> labels) {
  const bool sends = step.act.way == direction::send;
  if (sends && step.act.crash) {
    return say(roles[step.role], " crashes");
  }
  return say(roles[step.role], sends ? " sends " : " receives ", label_name(labels, step.act.label),
             sends ? " to " : " from ", roles[step.act.peer]);
}

/// What goes wrong at the end of the run.
constexpr text describe_violation(const kmc_result& found, plain_span<std::string_view> roles,
                                  plain_span<std::string_view> labels) {
  const std::string_view role = roles[found.role];
  text wants;
  for (const action& each : found.wants) {
    wants.add(wants.empty() ? "" : " or ", describe(each, roles, labels));
  }
  switch (found.kind) {
  case violation_kind::no_room: return say(role, " waits for ever for room to ", wants);
  case violation_kind::no_progress: return say(role, " waits for ever to ", wants);
  case violation_kind::bound_steers:
    return say("a full channel decides whether ", role, " can ", wants);
  case violation_kind::race: return say("a race decides whether ", role, " will ", wants);
  case violation_kind::not_received:
  case violation_kind::no_violation: break;
  }
  return say(roles[found.wants[0].peer], " never receives the ",
             label_name(labels, found.wants[0].label), " that ", role, " has sent");
}

/// A result as the refusal of a protocol.
constexpr fault kmc_fault(const kmc_result& found, plain_span<std::string_view> roles,
                          plain_span<std::string_view> labels) {
  if (found.verdict == kmc_verdict::safe) {
    return {};
  }
  if (found.verdict == kmc_verdict::too_large) {
    return {fault_kind::too_large, 0,
            say("the system has too many configurations at bound ", found.bound,
                " to check during compilation"),
            say("check it with the command colloquy kmc, and split it into smaller ones")};
  }
  text run;
  for (const kmc_result::step& step : found.run) {
    run.add(run.empty() ? "after " : ", ", describe(step, roles, labels));
  }
  run.add(run.empty() ? "from the start, " : ": ", describe_violation(found, roles, labels));
  if (found.verdict == kmc_verdict::unsafe) {
    return {fault_kind::unsafe, 0, say("the system gets stuck ", run), say("make the roles agree")};
  }
  return {fault_kind::unsafe, 0, say("the system fails k-MC at bound ", found.bound, " ", run),
          say(found.kind == violation_kind::race
                  ? "have it hear from one role at a time"
                  : "raise the bound with bound<k>, or send less ahead")};
}

} // namespace colloquy::detail
