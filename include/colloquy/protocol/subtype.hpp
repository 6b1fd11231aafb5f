#pragma once

// Subtyping: whether one automaton can stand in for another without its peers noticing. It may send
// fewer labels, and be ready to receive more. So "send X" can stand in for "send X or Y", and
// "receive X or Y" for "receive X". It may not reorder its steps; only k-MC can judge that.
//
// The check is a simulation. Start with the pair of first states, check that the two match, add the
// pair of targets of each action that both have, and go on until no pair is new.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

struct state_pair {
  std::size_t sub, super;

  constexpr bool operator==(const state_pair&) const = default;
};

/// Whether `sub` can stand in for `super`. In each pair of states they must talk to the same peers
/// in the same direction, `sub` must send only what `super` may send, and it must receive all that
/// `super` receives. They must split and join alike. Both are anything with `from(state)`, and
/// `same(a, b)` compares an action of `sub` with one of `super`.
template <class Sub, class Super, class Same>
constexpr bool simulates(const Sub& sub, std::size_t sub_start, const Super& super,
                         std::size_t super_start, Same same) {
  plain_vector<state_pair> pairs{{sub_start, super_start}};
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const auto own = sub.from(pairs[i].sub);
    const auto model = super.from(pairs[i].super);
    if (own.empty() || model.empty()) {
      if (own.size() != model.size()) {
        return false;
      }
      continue;
    }
    if (!own[0].act.is_message()) {
      for (std::size_t strand = 0; strand < own.size(); ++strand) {
        if (own[0].act.strands != model[0].act.strands ||
            !same(own[strand].act, model[strand].act)) {
          return false;
        }
        intern(pairs, {own[strand].target, model[strand].target});
      }
      continue;
    }
    std::size_t matched = 0;
    plain_vector<std::size_t> senders;
    for (const transition& a : own) {
      for (const transition& b : model) {
        if (same(a.act, b.act)) {
          ++matched;
          intern(senders, a.act.peer);
          intern(pairs, {a.target, b.target});
        }
      }
    }
    if (matched != (own[0].act.way == direction::send ? own.size() : model.size())) {
      return false;
    }
    // Listening to one more peer, or for one more label among several peers, could receive a
    // message that was meant for later.
    for (const transition& a : own) {
      const std::size_t known = senders.size();
      if (intern(senders, a.act.peer) == known || (known > 1 && matched < own.size())) {
        return false;
      }
    }
  }
  return true;
}

} // namespace colloquy::detail
