#pragma once

// Bound independence: what a role that talks to several peers at once does must not hang on the
// bound. These need the full search.

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/protocol/liveness.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

class independence {
public:
  /// Gives up after about `effort` steps.
  constexpr independence(const network& net, const configurations& space, std::size_t effort)
      : net_{net}, space_{space}, effort_{effort}, visits_of_(space.size(), none) {}

  [[nodiscard]] constexpr bool gave_up() const { return effort_ == 0; }

  constexpr snag first_snag() {
    for (std::size_t at = 0; at < space_.size() && !gave_up(); ++at) {
      for (std::size_t e = space_.first_edge[at]; e < space_.first_edge[at + 1]; ++e) {
        if (const hitch found = check(space_.edges[e]); found != hitch::no_hitch) {
          return {found, at, space_.edges[e].member};
        }
      }
    }
    return {};
  }

private:
  /// Looks at the alternatives to `taken` that go to or come from another peer.
  constexpr hitch check(const configurations::edge& taken) {
    const automaton& machine = net_.machine(taken.member);
    const action& done = machine.transitions[taken.transition].act;
    const std::size_t state = space_.state(taken.source, taken.member);
    for (std::size_t other = machine.starts[state]; other < machine.starts[state + 1]; ++other) {
      if (machine.transitions[other].act.peer == done.peer) {
        continue;
      }
      const bool enabled = space_.enabled(taken.source, taken.member, other);
      if (done.way == direction::send && !enabled) {
        return hitch::bound_steers;
      }
      if (done.way == direction::receive &&
          (enabled || could_overtake(taken, net_.channel_of[taken.member][other],
                                     machine.transitions[other].act.label))) {
        return hitch::race;
      }
    }
    return hitch::no_hitch;
  }

  /// Whether `label` can be sent on `channel` after the receive `taken` without depending on it. An
  /// action depends on an earlier one of its role, and on one on its channel if that was empty.
  constexpr bool could_overtake(const configurations::edge& taken, std::size_t channel,
                                std::size_t label) {
    const std::size_t members = net_.roles.size();
    plain_vector<char> dependent(members + net_.channels.size(), 0);
    dependent[taken.member] = 1;
    visit(taken.target, dependent);

    bool found = false;
    for (std::size_t v = 0; v < visits_.size() && !found && !gave_up(); ++v) {
      const std::size_t at = visits_[v].at;
      for (std::size_t e = space_.first_edge[at]; e < space_.first_edge[at + 1] && !found; ++e) {
        const configurations::edge& step = space_.edges[e];
        const action& act = net_.machine(step.member).transitions[step.transition].act;
        const std::size_t used = net_.channel_of[step.member][step.transition];
        dependent = visits_[v].dependent;
        if (dependent[step.member] == 0 && dependent[members + used] == 0) {
          found = act.way == direction::send && used == channel && act.label == label;
        } else if (net_.roles[step.member] == net_.channels[channel].from) {
          continue; // all that the rival sender does from here on depends on the receive
        } else {
          dependent[step.member] = 1;
          dependent[members + used] = space_.front(taken.source, used) == none ? 1 : 0;
        }
        visit(step.target, dependent);
      }
    }
    for (const visited& each : visits_) {
      visits_of_[each.at] = none;
    }
    visits_.clear();
    return found;
  }

  constexpr void visit(std::size_t at, const plain_vector<char>& dependent) {
    effort_ -= gave_up() ? 0U : 1U;
    for (std::size_t v = visits_of_[at]; v != none; v = visits_[v].next) {
      if (visits_[v].dependent == dependent) {
        return;
      }
    }
    visits_.push_back({at, visits_of_[at], dependent});
    visits_of_[at] = visits_.size() - 1;
  }

  struct visited {
    std::size_t at, next;
    plain_vector<char> dependent; ///< For each member, then each channel.
  };

  const network& net_;
  const configurations& space_;
  std::size_t effort_;
  plain_vector<std::size_t> visits_of_;
  plain_vector<visited> visits_;
};

} // namespace colloquy::detail
