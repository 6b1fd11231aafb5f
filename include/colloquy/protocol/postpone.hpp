#pragma once

// Postpones a choice whose branches start alike, to the point where they differ:
//   (A->B X, A->B Y | A->B X, A->B Z)   becomes   A->B X, (A->B Y | A->B Z)
// The two mean the same, but projection refuses the first: after X, A could be in either of two
// nodes, which do not offer the same sends.
//
// Equal edges of a node become one edge, to a new node that stands for all their targets: a
// *bundle*. The bundle's own edges are merged in the same way, and so on. Targets are bundled only
// if the same role sends in all of them. They must also offer the same messages, unless that sender
// is the role whose choice is being postponed: its message then makes the choice. Otherwise the
// edges stay apart.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// Makes `postponed` as it is constructed. The nodes of the written graph keep their numbers, and
/// the bundles follow them.
class postponer {
public:
  constexpr explicit postponer(const graph& written)
      : written_{written}, last_bundle_(written.nodes.size(), none), postponed{written} {
    postponed.edges.clear();
    for (std::size_t node = 0; node < postponed.nodes.size(); ++node) {
      const std::size_t first = postponed.edges.size();
      if (node < written.nodes.size()) {
        add_edges({{node}, plain_vector<char>(written.roles, 0), written.nodes[node].announced});
      } else {
        add_edges(bundle{bundles_[node - written.nodes.size()]});
      }
      postponed.nodes[node].first = first;
      postponed.nodes[node].last = postponed.edges.size();
    }
  }

private:
  /// There can be exponentially many bundles. Past this many nodes in them, edges stay apart.
  static constexpr std::size_t max_members = 200'000;

  /// What a new node stands for.
  struct bundle {
    plain_vector<std::size_t> members; ///< Sorted.
    plain_vector<char> choosers;       ///< By role, whether its choice is still open.
    bool announced;
    std::size_t similar = none; ///< The previous bundle with the same first member, or `none`.
  };

  [[nodiscard]] constexpr action action_of(std::size_t edge) const {
    const graph::edge& message = written_.edges[edge];
    return {direction::send, message.to, message.label, message.implicit, message.crash};
  }

  /// The edges of `members`, with equal ones together and crashes last.
  constexpr plain_vector<plain_vector<std::size_t>>
  alike_edges(const plain_vector<std::size_t>& members) {
    plain_vector<plain_vector<std::size_t>> groups;
    for (const bool crashes : {false, true}) {
      for (const std::size_t node : members) {
        for (std::size_t e = written_.nodes[node].first; e < written_.nodes[node].last; ++e) {
          if (written_.edges[e].crash != crashes) {
            continue;
          }
          const std::size_t number = actions_.of(action_of(e));
          group_of_.resize(actions_.size(), none);
          std::size_t& index = group_of_[number];
          if (index >= groups.size() || action_of(groups[index][0]) != action_of(e)) {
            index = groups.size();
            groups.emplace_back();
          }
          groups[index].push_back(e);
        }
      }
    }
    return groups;
  }

  constexpr void add_edges(const bundle& from) {
    for (const plain_vector<std::size_t>& alike : alike_edges(from.members)) {
      bundle next{targets_of(alike), from.choosers, from.announced};
      if (alike.size() > from.members.size()) {
        next.choosers[written_.nodes[from.members[0]].sender] = 1;
      }
      const bool within_limit = members_ < max_members || written_.edges[alike[0]].implicit;
      if (next.members.size() > 1 && within_limit && agree(next.members, next.choosers)) {
        postponed.edges.push_back(written_.edges[alike[0]]);
        postponed.edges.back().target = node_for(next);
        changed = true;
        continue;
      }
      for (const std::size_t edge : alike) {
        postponed.edges.push_back(written_.edges[edge]);
      }
    }
  }

  [[nodiscard]] constexpr plain_vector<std::size_t>
  targets_of(const plain_vector<std::size_t>& edges) const {
    plain_vector<std::size_t> targets;
    targets.reserve(edges.size());
    for (const std::size_t edge : edges) {
      targets.push_back(written_.edges[edge].target);
    }
    std::sort(targets.begin(), targets.end());
    targets.erase(std::unique(targets.begin(), targets.end()), targets.end());
    return targets;
  }

  /// Whether the nodes `members` may be bundled.
  constexpr bool agree(const plain_vector<std::size_t>& members,
                       const plain_vector<char>& choosers) {
    const std::size_t sender = written_.nodes[members[0]].sender;
    bool in_multicast = false;
    for (const std::size_t node : members) {
      const graph::node& at = written_.nodes[node];
      if (at.sender == none || at.sender != sender) {
        return false;
      }
      in_multicast = in_multicast || written_.edges[at.first].implicit;
    }
    if (choosers[sender] != 0 && !in_multicast) {
      return true;
    }
    const plain_vector<plain_vector<std::size_t>> options = alike_edges(members);
    if (!std::all_of(members.begin(), members.end(), [&](std::size_t node) {
          return alike_edges({node}).size() == options.size();
        })) {
      return false;
    }
    // A multicast is one step, so either all its copies are merged or none is.
    const plain_vector<std::size_t> beyond = targets_of(options[0]);
    return !in_multicast || beyond.size() == 1 || agree(beyond, choosers);
  }

  constexpr std::size_t node_for(bundle& wanted) {
    for (const std::size_t node : wanted.members) {
      wanted.announced = wanted.announced || written_.nodes[node].announced;
    }
    std::size_t& last = last_bundle_[wanted.members[0]];
    for (std::size_t i = last; i != none; i = bundles_[i].similar) {
      if (bundles_[i].members == wanted.members && bundles_[i].choosers == wanted.choosers) {
        return written_.nodes.size() + i;
      }
    }
    wanted.similar = last;
    last = bundles_.size();
    members_ += wanted.members.size();
    bundles_.push_back(wanted);
    postponed.nodes.push_back(written_.nodes[wanted.members[0]]);
    postponed.nodes.back().announced = wanted.announced && alike_edges(wanted.members).size() > 1;
    return postponed.nodes.size() - 1;
  }

  const graph& written_;
  plain_vector<bundle> bundles_;
  plain_vector<std::size_t> last_bundle_; ///< By node, the latest bundle whose first member it is.
  std::size_t members_ = 0;               ///< Of all bundles together.
  action_numbers actions_;
  plain_vector<std::size_t> group_of_; ///< By action, its index where it was last grouped.

public:
  graph postponed;
  bool changed = false;
};

} // namespace colloquy::detail
