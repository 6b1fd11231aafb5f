#pragma once

// A whole protocol as one state machine, which projection and the other checks read instead of the
// syntax. Sequences, loops and jumps are gone: they only decide where an edge leads.
//
// The examples in this folder write a message as `A->B X`, a choice as `(... | ...)`, and a jump to
// the start as `again`. So
//   (A->B Ping, again | A->B Stop)
// has one node in which A sends. Its edge Ping leads back to itself, and its edge Stop to the end.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/flow.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

/// In each node, one role sends one of several messages. The branches of a `par` are not
/// interleaved, which would multiply their sizes: the `par` is a node without edges, and each
/// branch is a part of the graph with a start and an exit of its own.
struct graph {
  struct edge {
    std::size_t to = none; ///< The role that receives.
    std::size_t label = none;
    bool implicit = false;
    std::size_t target = none; ///< The next node.
    std::size_t term = none;   ///< Where it was written.
    bool crash = false;        ///< A node's crashes come after its other edges.
    /// These two are for the edges that `seen_by` gives a `par`.
    direction way = direction::send;
    std::uint16_t strands = 0;
  };
  struct node {
    std::size_t sender = none; ///< `none` at the end, and where a `par` starts or ends.
    std::size_t first = 0;     ///< Its edges are `first` up to `last`.
    std::size_t last = 0;
    bool announced = false;
    std::size_t term = none;
    std::size_t starts_par = none;  ///< An index into `pars`.
    std::size_t ends_branch = none; ///< Also an index into `pars`.
  };
  struct branch {
    std::size_t first, end;   ///< Its terms.
    std::size_t start, exit;  ///< Its first node and its last.
    plain_vector<char> roles; ///< By role, whether it acts in the branch.

    [[nodiscard]] constexpr bool contains(std::size_t term) const {
      return term >= first && term < end;
    }
  };
  struct par {
    std::size_t start, after; ///< Its own node, and the one that follows it.
    plain_vector<branch> branches{};
  };

  plain_vector<node> nodes; ///< The protocol starts in the first.
  plain_vector<edge> edges;
  std::size_t roles = 0;

  /// Endless steps, and the node with which the roles that have no part in them go on.
  struct fork : flow::fork {
    std::size_t beyond;
  };
  plain_vector<fork> forks{};
  plain_vector<par> pars{};

  bool has_crashes = false;
};

/// Turns syntax into a graph, breadth first from the start. `flow` says which term follows each
/// message, and each term that is reached so becomes a node. A choice that starts a branch of
/// another is merged with it.
class graph_builder {
public:
  constexpr explicit graph_builder(const syntax& source)
      : source_{source}, flow_{source}, node_of_(source.terms.size() + 1, none),
        gathered_in_(source.terms.size() + 1, none), problem_{flow_.problem()} {
    if (problem_) {
      return;
    }
    built_.roles = source.roles.size();
    node_at(flow_.enter(0));
    for (const flow::fork& each : flow_.forks()) {
      built_.forks.push_back({each, node_at(flow_.enter(each.end))});
    }
    for (std::size_t node = 0; node < built_.nodes.size() && !problem_; ++node) {
      built_.nodes[node].first = built_.edges.size();
      if (built_.nodes[node].sender != none) {
        gather(node);
      } else if (const std::size_t index = built_.nodes[node].term;
                 index < source.terms.size() && built_.nodes[node].ends_branch == none) {
        add_par(node, index);
      }
      built_.nodes[node].last = built_.edges.size();
    }
  }

  [[nodiscard]] constexpr const fault& problem() const { return problem_; }
  [[nodiscard]] constexpr const graph& built() const { return built_; }

private:
  constexpr std::size_t node_at(std::size_t index) {
    if (node_of_[index] == none) {
      node_of_[index] = built_.nodes.size();
      const bool ended = index >= source_.terms.size();
      built_.nodes.push_back({.sender = ended ? none : source_.terms[index].role, .term = index});
    }
    return node_of_[index];
  }

  constexpr void add_par(std::size_t node, std::size_t index) {
    const plain_vector<term>& terms = source_.terms;
    node_of_.resize(flow_.end_of_branch(terms.size()), none);
    graph::par added{node, node_at(flow_.after(index))};
    for (std::size_t first = index + 1; first < terms[index].end; first = terms[first].end) {
      graph::branch each{first, terms[first].end, node_at(flow_.enter(first)),
                         node_at(flow_.end_of_branch(first)), plain_vector<char>(built_.roles, 0)};
      built_.nodes[each.exit] = {.term = index, .ends_branch = built_.pars.size()};
      for (std::size_t i = first; i < each.end; ++i) {
        if (terms[i].kind == term_kind::message) {
          each.roles[terms[i].role] = each.roles[terms[i].peer] = 1;
        }
      }
      added.branches.push_back(each);
    }
    built_.nodes[node].starts_par = built_.pars.size();
    built_.pars.push_back(added);
  }

  /// Gives `node` an edge for each message that can come first in it.
  constexpr void gather(std::size_t node) {
    plain_vector<std::size_t> pending{built_.nodes[node].term};
    plain_vector<std::size_t> crashes;
    for (std::size_t i = 0; i < pending.size() && !problem_; ++i) {
      const std::size_t index = pending[i];
      if (source_.terms[index].role != built_.nodes[node].sender) {
        chooser_silent(built_.nodes[node], index);
        return;
      }
      const term& at = source_.terms[index];
      if (at.kind == term_kind::message) {
        at.crash ? crashes.push_back(index) : add_edge(index);
        continue;
      }
      built_.nodes[node].announced |= at.kind == term_kind::announced;
      for (std::size_t branch = index + 1; branch < at.end; branch = source_.terms[branch].end) {
        const std::size_t first = flow_.enter(branch);
        if (gathered_in_[first] != node) {
          gathered_in_[first] = node;
          pending.push_back(first);
        }
      }
    }
    for (const std::size_t index : crashes) {
      add_edge(index);
      built_.has_crashes = true;
    }
  }

  constexpr void add_edge(std::size_t index) {
    const term& at = source_.terms[index];
    if (at.role == at.peer) {
      problem_ = {fault_kind::self_message, index,
                  say(source_.roles[at.role], " sends ", source_.labels[at.label], " to itself"),
                  say("a message goes from one role to another")};
    }
    const std::size_t target = node_at(flow_.after(index));
    built_.edges.push_back({at.peer, at.label, at.implicit, target, index, at.crash});
  }

  constexpr void chooser_silent(const graph::node& choice, std::size_t found) {
    const std::string_view chooser = source_.roles[choice.sender];
    const text cause = say("a branch of the choice at ", chooser, " starts with ",
                           describe(source_.terms[found], source_));
    problem_ = {
        fault_kind::chooser_silent, found, cause,
        say("a role chooses by sending, so start each branch with a message from ", chooser)};
  }

  const syntax& source_;
  flow flow_;
  plain_vector<std::size_t> node_of_;     ///< By term.
  plain_vector<std::size_t> gathered_in_; ///< By term, the last node that `gather` reached it from.
  fault problem_;
  graph built_;
};

} // namespace colloquy::detail
