#pragma once

// Bound independence: what a role that talks to several peers at once does must not hang on the
// bound. These need the full search.
//
// A role has a race if, with channels of any length, it can have messages from two peers to choose
// from. Channels of k messages may never show both at once, because a full one holds the rival
// back until the role has received the other. So the search goes on past each receive, and keeps
// track of the steps that depend on it: a role's steps after a dependent one, and the receive of a
// message whose send was dependent. Waiting for room is no dependence. If the rival is sent by an
// independent step, then the independent steps alone are a run, with longer channels, that ends in
// the race. And a system that is k-exhaustive, and that no full channel steers, can rearrange and
// extend a run up to its first race to fit channels of k messages, so no race is missed.

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/protocol/liveness.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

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
      const kmc_edge& taken = space_.edges[e];
      if (const violation_kind found = check(e, contested[taken.member]);
          found != violation_kind::no_violation) {
        nearest = {found, taken.source, taken.member};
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

  /// Looks at the alternatives to edge `e` that go to or come from another peer. A receive is added
  /// to `contested` once for each other peer whose channel is empty; in a channel that is not, the
  /// front message is the only possible rival.
  constexpr violation_kind check(std::size_t e, plain_vector<edge_list>& contested) const {
    const kmc_edge& taken = space_.edges[e];
    const automaton& machine = net_.machine(taken.member);
    const action& done = machine.transitions[taken.transition].act;
    const std::size_t state = space_.state(taken.source, taken.member);
    for (std::size_t other = machine.starts[state]; other < machine.starts[state + 1]; ++other) {
      const std::size_t peer = machine.transitions[other].act.peer;
      if (peer == done.peer) {
        continue;
      }
      const bool enabled = space_.enabled(taken.source, taken.member, other);
      if (done.way == direction::send && !enabled) {
        return violation_kind::bound_steers;
      }
      if (done.way == direction::receive && enabled) {
        return violation_kind::race;
      }
      if (done.way == direction::receive &&
          space_.front(taken.source, net_.channel_of[taken.member][other]) == none) {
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
    // The searches share their visits: what led to no rival for one leads to none for the next.
    for (const std::size_t e : receives) {
      const kmc_edge& taken = space_.edges[e];
      if (taken.source < limit && found == none && could_overtake(taken, channel)) {
        found = taken.source;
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
  /// the receive `taken`, and be one that the role would have accepted instead.
  constexpr bool could_overtake(const kmc_edge& taken, std::size_t channel) {
    const auto& rival = net_.channels[channel];
    const plain_span<transition> options =
        net_.machine(taken.member).from(space_.state(taken.source, taken.member));
    std::size_t v = visits_.size();
    const std::size_t start = marks_.size();
    marks_.resize(start + width_, none);
    make_dependent(start, taken);
    visit_with_new_marks(taken.target, start);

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

  /// Visits the target of `step`, unless that makes the rival's sender dependent.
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
        independent = 0; // It no longer matters, and visits that differ only here are one.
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
