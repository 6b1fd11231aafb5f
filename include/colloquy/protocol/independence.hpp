#pragma once

// Bound independence: what a role does must not depend on the length of the channels. Only a state
// that talks to several peers can break that, and such a system gets the full search. There are two
// ways:
// - The role may send to B or to C, but the channel to B is full. The bound then steers its choice.
// - The role waits for A or B, and can have a message from each to choose from. That is a *race*.
//
// Both are easy to see in a configuration, but short channels can hide a race. Let C wait for X
// from A or Y from B, in
//   A->C X, A->C X, A->B Go, B->C Y
// At k = 1, A cannot send its second X, and so B cannot send Y, until C has received the first X.
// At k = 2, C can have both X and Y to choose from.
//
// So from each receive that has a *rival* sender, a search goes on through the configurations and
// tracks which steps *depend* on that receive: the role's own later steps, the receive of a message
// whose send was dependent, and any role's steps after a dependent one. Waiting for room is no
// dependence. If the rival's message is sent by an independent step, then the independent steps
// alone are a run, with longer channels, that ends in the race.
//
// No race is missed. If a system is k-exhaustive and no full channel steers it, then any run up to
// its first race can be rearranged and extended to fit channels of k messages.

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/protocol/liveness.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// The search for both kinds of dependence on the bound, in a full state space.
template <class Network> class independence {
public:
  /// Gives up after about `effort` steps.
  constexpr independence(const Network& net, const configurations<Network>& space,
                         std::size_t effort)
      : net_{net}, space_{space}, effort_{effort}, members_{net.roles.size()},
        width_{members_ + net.channels.size()}, visits_of_(space.size(), none) {}

  [[nodiscard]] constexpr bool gave_up() const { return effort_ == 0; }

  /// The nearest configuration in which the bound or a race decides what a role does.
  constexpr kmc_violation first_violation() {
    // By member and transition, the receives that the transition's peer may yet overtake.
    plain_vector<plain_vector<edge_list>> contested;
    for (std::size_t member = 0; member < members_; ++member) {
      contested.emplace_back(net_.machine(member).transitions.size());
    }
    kmc_violation nearest;
    for (std::size_t e = 0; e < space_.edges.size() && nearest.kind == violation_kind::no_violation;
         ++e) {
      const kmc_edge& fired = space_.edges[e];
      if (const violation_kind found = check(e, contested[fired.member]);
          found != violation_kind::no_violation) {
        nearest = {found, fired.source, fired.member};
      }
    }
    for (std::size_t member = 0; member < members_; ++member) {
      for (std::size_t other = 0; other < contested[member].size(); ++other) {
        const std::size_t at =
            first_overtaken(contested[member][other], net_.channel_of[member][other], nearest.at);
        if (at != none) {
          nearest = {violation_kind::race, at, member};
        }
      }
    }
    return nearest;
  }

private:
  using edge_list = plain_vector<std::size_t>;

  /// A configuration, and what in it depends on the receive.
  struct visited {
    std::size_t at;
    std::size_t marks; ///< Where its row begins in `marks_`.
    std::size_t next;  ///< Another visit to the same configuration.
  };

  /// Looks at what the role could have done with another peer instead of edge `e`. If `e` is a
  /// receive and the channel from another peer is empty, only a search can tell whether that peer
  /// is a rival, so `e` is added to `contested`, once for each such peer. If that channel is not
  /// empty, its front message is the only one that could race.
  constexpr violation_kind check(std::size_t e, plain_vector<edge_list>& contested) const {
    const kmc_edge& fired = space_.edges[e];
    const automaton& machine = net_.machine(fired.member);
    const action& done = machine.transitions[fired.transition].act;
    const std::size_t state = space_.state(fired.source, fired.member);
    for (std::size_t other = machine.starts[state]; other < machine.starts[state + 1]; ++other) {
      const std::size_t peer = machine.transitions[other].act.peer;
      if (peer == done.peer) {
        continue;
      }
      const bool enabled = space_.enabled(fired.source, fired.member, other);
      if (done.way == direction::send && !enabled) {
        return violation_kind::bound_steers;
      }
      if (done.way == direction::receive && enabled) {
        return violation_kind::race;
      }
      if (done.way == direction::receive &&
          space_.front(fired.source, net_.channel_of[fired.member][other]) == none) {
        std::size_t first = machine.starts[state];
        while (machine.transitions[first].act.peer != peer) {
          ++first;
        }
        if (first == other) {
          contested[other].push_back(e);
        }
      }
    }
    return violation_kind::no_violation;
  }

  /// The first configuration below `limit` in which one of `receives`, all from one state of one
  /// role, can be overtaken on `channel`; or `none`.
  constexpr std::size_t first_overtaken(const edge_list& receives, std::size_t channel,
                                        std::size_t limit) {
    std::size_t found = none;
    // The searches share their visits: a visit that led to no race for one receive leads to none
    // for the next.
    for (const std::size_t e : receives) {
      const kmc_edge& fired = space_.edges[e];
      if (fired.source < limit && found == none && could_overtake(fired, channel)) {
        found = fired.source;
      }
    }
    for (const visited& each : visits_) {
      visits_of_[each.at] = none;
    }
    visits_.clear();
    marks_.clear();
    return found;
  }

  /// Whether the next message on `channel`, or its sender's crash, can come without depending on
  /// the receive `fired`, and be one that the role would have accepted instead.
  constexpr bool could_overtake(const kmc_edge& fired, std::size_t channel) {
    const auto& rival = net_.channels[channel];
    const plain_span<transition> options =
        net_.machine(fired.member).from(space_.state(fired.source, fired.member));
    std::size_t v = visits_.size();
    const std::size_t start = marks_.size();
    marks_.resize(start + width_, none);
    make_dependent(start, fired);
    visit_with_new_marks(fired.target, start);

    for (; v < visits_.size() && !gave_up(); ++v) {
      const visited here = visits_[v];
      for (std::size_t e = space_.first_edge[here.at]; e < space_.first_edge[here.at + 1]; ++e) {
        const kmc_edge& step = space_.edges[e];
        const action& act = net_.machine(step.member).transitions[step.transition].act;
        const bool by_rival = net_.roles[step.member] == rival.from;
        if (!by_rival || act.way == direction::receive || (act.peer != rival.to && !act.crash)) {
          follow(here.marks, step, act, by_rival);
        } else if (accepts_from(options, rival.from, act)) {
          return true;
        }
      }
    }
    return false;
  }

  static constexpr bool accepts_from(plain_span<transition> options, std::size_t sender,
                                     const action& sent) {
    for (const transition& option : options) {
      if (option.act.peer == sender && option.act.crash == sent.crash &&
          (sent.crash || option.act.label == sent.label)) {
        return true;
      }
    }
    return false;
  }

  /// Visits the target of `step`, unless that makes the rival dependent.
  constexpr void follow(std::size_t marks, const kmc_edge& step, const action& act, bool by_rival) {
    const std::size_t used = members_ + net_.channel_of[step.member][step.transition];
    const std::size_t independent = marks_[marks + used];
    if (act.way == direction::send || marks_[marks + step.member] != none || independent == none) {
      visit(step.target, marks);
      return;
    }
    if (independent == 0 && by_rival) {
      return;
    }
    const std::size_t changed = marks_.size();
    marks_.resize(changed + width_, none);
    std::copy_n(marks_.data() + marks, width_, marks_.data() + changed);
    if (independent == 0) {
      make_dependent(changed, step);
    } else {
      --marks_[changed + used];
    }
    visit_with_new_marks(step.target, changed);
  }

  /// Marks the role that makes the receive `step`, and all that it sends from now on.
  constexpr void make_dependent(std::size_t marks, const kmc_edge& step) {
    marks_[marks + step.member] = 0;
    for (std::size_t channel = 0; channel < net_.channels.size(); ++channel) {
      std::size_t& independent = marks_[marks + members_ + channel];
      if (net_.channels[channel].to == net_.roles[step.member]) {
        independent = 0; // The role is dependent anyway, and a fixed value lets visits merge.
      } else if (net_.channels[channel].from == net_.roles[step.member] && independent == none) {
        independent = space_.length(step.target, channel);
      }
    }
  }

  /// Drops the last row of marks again if the visit is not new.
  constexpr void visit_with_new_marks(std::size_t at, std::size_t marks) {
    if (!visit(at, marks)) {
      marks_.resize(marks, none);
    }
  }

  /// Returns whether the visit is new.
  constexpr bool visit(std::size_t at, std::size_t marks) {
    effort_ -= gave_up() ? 0U : 1U;
    const std::size_t* const row = marks_.data() + marks;
    for (std::size_t v = visits_of_[at]; v != none; v = visits_[v].next) {
      const std::size_t* const known = marks_.data() + visits_[v].marks;
      if (known == row || std::equal(row, row + width_, known)) {
        return false;
      }
    }
    visits_.push_back({at, marks, visits_of_[at]});
    visits_of_[at] = visits_.size() - 1;
    return true;
  }

  const Network& net_;
  const configurations<Network>& space_;
  std::size_t effort_;
  std::size_t members_;
  std::size_t width_;
  plain_vector<std::size_t> visits_of_;
  plain_vector<visited> visits_;
  /// Rows of `width_`. For each member, 0 if it is dependent. Then for each channel, how many
  /// independent messages are ahead of the dependent ones. `none` where nothing depends yet.
  plain_vector<std::size_t> marks_;
};

} // namespace colloquy::detail
