#pragma once

// What a protocol must say about the roles that may crash. The rules are those of A. Barwell,
// P. Hou, N. Yoshida and F. Zhou, "Designing Asynchronous Multiparty Protocols with Crash-Stop
// Failures", ECOOP 2023, with one addition: a multicast is sent whole or not at all, so one crash
// branch serves all its receivers.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/role_view.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

/// Whether a crash branch of `choice` leads to `role` finding that crash, before it does anything
/// else.
constexpr bool learns_of_crash(const graph& global, std::size_t choice, std::size_t role) {
  plain_vector<std::size_t> reached{choice};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    const graph::node& at = global.nodes[reached[i]];
    for (std::size_t e = at.first; e < at.last && at.sender != role; ++e) {
      const graph::edge& next = global.edges[e];
      if (next.to == role && next.crash && at.sender == global.nodes[choice].sender) {
        return true;
      }
      if (next.to != role && (i > 0 || next.crash)) {
        intern(reached, next.target);
      }
    }
  }
  return false;
}

/// How many copies of the message `first` go to `role`, or to any if that is `none`.
constexpr std::size_t copies_for(const graph& global, const graph::edge& first, std::size_t role) {
  std::size_t copies = 0;
  for (const graph::edge* copy = &first;;) {
    copies += role == none || copy->to == role ? 1 : 0;
    const graph::node& next = global.nodes[copy->target];
    if (next.first == next.last || !global.edges[next.first].implicit) {
      return copies;
    }
    copy = &global.edges[next.first];
  }
}

constexpr fault unhandled_crash(const syntax& source, const graph& seen, std::size_t node,
                                const graph::edge& message, std::size_t role) {
  const std::string_view receiver = source.roles[role];
  const std::string_view sender = source.roles[seen.nodes[node].sender];
  text place = say(node == 0 ? "at the start" : "in or after a par");
  for (std::size_t e = seen.edges.size(); node != 0 && e-- > 0;) {
    if (seen.edges[e].target == node && seen.edges[e].to != none) {
      place = say("after ", describe(source.terms[seen.edges[e].term], source));
    }
  }
  text receivers = say(receiver);
  if (copies_for(seen, message, none) > 1) {
    receivers = say("roles<...>");
  }
  return {fault_kind::unhandled_crash, message.term,
          say(receiver, " must handle the crash of ", sender, " where it waits for ",
              source.labels[message.label], ", ", place),
          say("add a branch that starts with crash<", sender, ", ", receivers,
              ">, or write or_crash<...> round the message, inside any choice")};
}

/// Judges the part of a protocol that `role` lives to see.
constexpr fault check_crashes(const syntax& source, const graph& global, std::size_t role) {
  const graph seen = seen_by(global, role);
  const std::string_view name = source.roles[role];
  for (std::size_t node = 0; node < seen.nodes.size(); ++node) {
    const graph::node& at = seen.nodes[node];
    if (at.sender == role && at.first == at.last) {
      return {
          fault_kind::bad_crash, at.term,
          say(name, " has nothing to do but crash at ", describe(source.terms[at.term], source)),
          say("add a branch in which it sends a message; a crash stands alone only after an "
              "earlier one")};
    }
    bool handled = false;
    for (std::size_t e = at.first; e < at.last && source.mark_of(at.sender) != none; ++e) {
      const graph::edge& message = seen.edges[e];
      const std::size_t copies =
          message.crash || message.implicit ? 0 : copies_for(seen, message, role);
      if (copies > 1) {
        return {fault_kind::bad_crash, message.term,
                say(source.roles[at.sender], " may crash, and its multicast of ",
                    source.labels[message.label], " names ", name, " twice"),
                say("send the second as a message of its own")};
      }
      handled = handled || (copies == 1 && learns_of_crash(seen, node, role));
      if (copies == 1 && !handled) {
        return unhandled_crash(source, seen, node, message, role);
      }
    }
  }
  return {};
}

/// Judges one state of `role`, however its automaton was made.
constexpr fault check_crashes(const syntax& source, plain_span<transition> steps,
                              std::size_t role) {
  for (const transition& step : steps) {
    if (step.act.way != direction::receive || source.mark_of(step.act.peer) == none) {
      continue;
    }
    const std::string_view sender = source.roles[step.act.peer];
    bool handled = false;
    for (const transition& other : steps) {
      handled = handled || other.act.crash;
      if (other.act.peer != step.act.peer) {
        return {fault_kind::bad_crash, 0,
                say(source.roles[role], " waits for ", sender, " or for ",
                    source.roles[other.act.peer], ", and the crash of ", sender,
                    " could come in either case"),
                say("have it hear from one role at a time")};
      }
    }
    if (!handled) {
      return {fault_kind::unhandled_crash, 0,
              say(source.roles[role], " must handle the crash of ", sender, " where it waits for ",
                  label_name(source.labels, step.act.label)),
              source.self == none ? say("give that choice a crash branch")
                                  : say("add a branch that starts with in<", sender, ", crashed<",
                                        sender, ">>, or put the receive in or_crash<...>")};
    }
    break; // The other steps have the same sender.
  }
  return {};
}

} // namespace colloquy::detail
