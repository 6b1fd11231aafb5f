#pragma once

#include "generator.hpp"
#include "numbering.hpp"

#include <colloquy/protocol/automaton.hpp>

#include <cstddef>
#include <span>
#include <vector>

namespace oracle {

using colloquy::detail::automaton;
using colloquy::detail::direction;
using colloquy::detail::transition;

/// What one role does in one step of an execution.
struct event {
  enum kind : unsigned char { send, receive, crash };

  kind what = send;
  std::size_t from = 0; ///< The sender, or the role that crashes.
  std::size_t to = 0;
  std::size_t label = 0; ///< To receive the mark of `from` is to find that it has crashed.

  [[nodiscard]] std::size_t role() const { return what == receive ? to : from; }
  /// Its end of its channel, as a set.
  [[nodiscard]] bits port() const {
    return what == crash ? 0 : bit((2 * channel(from, to)) + what);
  }
  bool operator==(const event&) const = default;
};

/// Every interleaving of some automata over FIFO channels, as a graph of configurations.
class executions {
public:
  struct move {
    event done;
    std::size_t target;
  };
  struct configuration {
    std::vector<move> moves;   ///< Crashes come last.
    std::vector<bits> waiting; ///< For each strand that has steps, the ports of these.
    bits unread = 0;           ///< The receiving ports of the channels that hold something.
    bool crashed = false;
  };

  executions(const syntax& source, std::span<const automaton> machines, std::size_t capacity,
             std::size_t limit)
      : source_{source}, machines_{machines}, capacity_{capacity} {
    state start;
    for (std::size_t role = 0; role < machines.size(); ++role) {
      enter(start, {role, 0, 0});
    }
    number(start);
    while (graph.size() < states_.size() && graph.size() < limit) {
      expand(unpack(states_[graph.size()]));
    }
    complete = graph.size() == states_.size();
  }

  /// The first is the start. Unless it is `complete`, some moves lead beyond its end.
  std::vector<configuration> graph;
  bool complete = false;
  /// A split or a join is not as promised, or two strands of a role use one port.
  bool malformed = false;

private:
  struct strand {
    std::size_t role;
    /// Four bits for each split that it is inside, the innermost lowest: the count and its index.
    std::size_t path;
    std::size_t at;

    [[nodiscard]] std::size_t packed() const { return (role << 28U) | (path << 16U) | at; }
    static strand from(std::size_t packed) {
      return {packed >> 28U, (packed >> 16U) & 0xfffU, packed & 0xffffU};
    }
  };
  struct state {
    bits dead = 0;
    words strands;  ///< Sorted.
    words messages; ///< The channel, and below it 8 bits of label. By channel, then oldest first.
  };

  std::size_t number(const state& now) {
    words packed{word(now.dead), word(now.strands.size())};
    return states_(packed.append(now.strands).append(now.messages));
  }
  static state unpack(const words& packed) {
    return {packed[0], packed.substr(2, packed[1]), packed.substr(2 + packed[1])};
  }
  [[nodiscard]] std::span<const transition> options(const strand& one) const {
    return machines_[one.role].from(one.at);
  }

  /// Adds a strand. Splits and joins wait for no other role, so they are taken at once.
  void enter(state& now, const strand& one) {
    const auto next = options(one);
    if (!next.empty() && next[0].act.way == direction::split) {
      for (std::size_t i = 0; i < next.size(); ++i) {
        const auto& act = next[i].act;
        if (act.way != direction::split || act.label != i || act.strands != next.size() ||
            next.size() < 2 || next.size() > 3 || one.path > 0xffU) {
          malformed = true;
          return;
        }
        enter(now, {one.role, (one.path << 4U) | (next.size() << 2U) | i, next[i].target});
      }
      return;
    }
    insert(now.strands, one.packed());
    if (!next.empty() && next[0].act.way == direction::join) {
      malformed =
          malformed || next.size() != 1 || one.path == 0 || next[0].act.label != (one.path & 3U);
      join(now, one, next[0].target);
    }
  }

  void join(state& now, const strand& last, std::size_t target) {
    words others;
    for (const char32_t packed : now.strands) {
      const strand one = strand::from(packed);
      const auto next = options(one);
      if (one.role == last.role && one.path >> 2U == last.path >> 2U && !next.empty() &&
          next[0].act.way == direction::join) {
        malformed = malformed || next[0].target != target;
      } else {
        others.push_back(packed);
      }
    }
    if (now.strands.size() - others.size() == ((last.path >> 2U) & 3U)) {
      now.strands = others;
      enter(now, {last.role, last.path >> 4U, target});
    }
  }

  void expand(const state& now) {
    configuration found;
    found.crashed = now.dead != 0;
    for (const char32_t message : now.messages) {
      found.unread |= bit((2 * std::size_t{message >> 8U}) + event::receive);
    }
    bits may_crash = 0;
    bits in_mid_send = 0;
    bits all_ports = 0;
    for (std::size_t index = 0; index < now.strands.size(); ++index) {
      const strand one = strand::from(now.strands[index]);
      bits ports = 0;
      for (const transition& next : options(one)) {
        const bool sends = next.act.way == direction::send;
        if (!sends && next.act.way != direction::receive) {
          malformed = malformed || options(one).size() > 1;
          continue;
        }
        const event done{sends ? event::send : event::receive, sends ? one.role : next.act.peer,
                         sends ? next.act.peer : one.role, next.act.label};
        ports |= done.port();
        in_mid_send |= sends && next.act.implicit ? bit(one.role) : 0;
        if (state after = now; communicate(after, done, next.act.crash)) {
          after.strands.erase(index, 1);
          enter(after, {one.role, one.path, next.target});
          found.moves.push_back({done, number(after)});
        }
      }
      if (ports != 0) {
        found.waiting.push_back(ports);
        may_crash |= source_.mark_of(one.role) != none ? bit(one.role) : 0;
      }
      malformed = malformed || (all_ports & ports) != 0;
      all_ports |= ports;
    }
    // A multicast is sent whole or not at all, with its announcements.
    for (std::size_t role = 0; role < machines_.size(); ++role) {
      if (has(may_crash & ~in_mid_send, role)) {
        found.moves.push_back({{event::crash, role, role, 0}, number(without(now, role))});
      }
    }
    graph.push_back(std::move(found));
  }

  /// Does to the channels what `done` does, if it can happen now.
  bool communicate(state& now, const event& done, bool finds_crash) const {
    const std::size_t on = channel(done.from, done.to);
    const char32_t message = word((on << 8U) | done.label);
    std::size_t first = 0;
    std::size_t held = 0;
    for (const char32_t other : now.messages) {
      first += other >> 8U < on ? 1U : 0U;
      held += other >> 8U == on ? 1U : 0U;
    }
    if (done.what == event::send) {
      now.messages.insert(first + held, has(now.dead, done.to) ? 0 : 1, message);
      return held < capacity_;
    }
    if (held == 0) {
      return finds_crash && has(now.dead, done.from);
    }
    const bool is_head = now.messages[first] == message;
    now.messages.erase(first, 1);
    return is_head;
  }

  static state without(state now, std::size_t role) {
    now.dead |= bit(role);
    std::erase_if(now.strands, [&](char32_t one) { return strand::from(one).role == role; });
    std::erase_if(now.messages, [&](char32_t one) { return (one >> 8U) % max_roles == role; });
    return now;
  }

  const syntax& source_;
  std::span<const automaton> machines_;
  std::size_t capacity_;
  numbering states_;
};

} // namespace oracle
