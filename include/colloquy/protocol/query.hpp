#pragma once

// Questions that the steps, and the runtime's messages, ask of a protocol.

#include <colloquy/protocol/announce.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/table.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// A role in one of its states.
struct position {
  const protocol_view& protocol;
  std::size_t role;
  std::size_t state;

  [[nodiscard]] constexpr plain_span<move> moves() const {
    return state == none ? plain_span<move>{} : protocol.machine(role).from(state);
  }
  [[nodiscard]] constexpr bool ended() const { return state != none && moves().empty(); }
  [[nodiscard]] constexpr bool must(direction way) const {
    const plain_span<move> all = moves();
    return !all.empty() && all[0].act.way == way;
  }
  [[nodiscard]] constexpr bool receives() const { return must(direction::receive); }
  [[nodiscard]] constexpr bool splits_or_joins() const {
    const plain_span<move> all = moves();
    return !all.empty() && !all[0].act.is_message();
  }

  /// The number of the port through which the role acts here.
  [[nodiscard]] constexpr std::size_t port() const {
    return moves().empty() ? role : protocol.port_number(role, moves()[0].act.strand);
  }

  /// What the role's code can send or receive here: each label, with the state that follows the
  /// whole step.
  [[nodiscard]] constexpr plain_vector<transition> steps() const {
    if (state == none || splits_or_joins()) {
      return {};
    }
    const machine_view machine = protocol.machine(role);
    plain_vector<transition> visible = visible_from(machine, state);
    for (transition& step : visible) {
      while (position{protocol, role, step.target}.sends_implicitly()) {
        step.target = machine.from(step.target)[0].target;
      }
    }
    return visible;
  }

  /// Whether the only move here is a send that the runtime makes on the role's behalf.
  [[nodiscard]] constexpr bool sends_implicitly() const {
    const plain_span<move> all = moves();
    return all.size() == 1 && all[0].act.implicit && all[0].act.way != direction::receive;
  }

  /// Whether every message here comes from one peer, with no announcement to pass over and no
  /// crash to look for.
  [[nodiscard]] constexpr bool receives_directly() const {
    const plain_span<move> all = moves();
    for (const move& each : all) {
      if (each.act.implicit || each.act.crash || each.lane != all[0].lane) {
        return false;
      }
    }
    return true;
  }

  /// For example "send Ping to Server or send Quit to Server".
  [[nodiscard]] constexpr text duty() const {
    if (splits_or_joins()) {
      return describe(moves()[0].act, protocol.roles, protocol.labels);
    }
    text all;
    for (const transition& step : steps()) {
      all.add(all.empty() ? "" : " or ", describe(step.act, protocol.roles, protocol.labels));
    }
    return all.add(all.empty() ? "close" : "");
  }

  /// The sentence that refuses `attempt`.
  [[nodiscard]] constexpr text cannot(const text& attempt) const {
    if (state == none) {
      return say(protocol.roles[role], " cannot chain '", attempt,
                 "' here: the step before it yields a result, so co_await that first");
    }
    return say(protocol.roles[role], " cannot ", attempt, " here: it must ", duty());
  }
};

/// The transitions that a pattern picks out. They count as one if they lead to one state.
struct matches {
  std::size_t first = none;
  bool ambiguous = false;
};

/// Finds `label`, from or to `peer` unless that is `none`, among `steps`.
template <class Steps>
constexpr matches find_label(const Steps& steps, std::size_t label, std::size_t peer) {
  matches found;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (steps[i].act.label != label || (peer != none && steps[i].act.peer != peer)) {
      continue;
    }
    if (found.first == none) {
      found.first = i;
    } else if (steps[i].target != steps[found.first].target) {
      found.ambiguous = true;
    }
  }
  return found;
}

/// What can arrive in a receiving state: the steps, without those that the code cannot tell apart.
constexpr plain_vector<transition> arrivals(const position& at) {
  plain_vector<transition> kinds;
  for (const transition& step : at.steps()) {
    bool repeated = false;
    for (const transition& known : kinds) {
      repeated = repeated || (known.act.label == step.act.label && known.target == step.target);
    }
    if (!repeated) {
      kinds.push_back(step);
    }
  }
  return kinds;
}

} // namespace colloquy::detail
