#pragma once

// The branches of a `par` run at once, and a channel keeps its messages in order. So each channel
// belongs to one branch, until its roles have left the `par`.

#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>

namespace colloquy::detail {

/// The branch of `whole` that contains `term`, or null.
constexpr const graph::branch* branch_containing(const graph::par& whole, std::size_t term) {
  if (term < whole.branches.front().first || term >= whole.branches.back().end) {
    return nullptr;
  }
  return &*std::partition_point(whole.branches.begin(), whole.branches.end(),
                                [&](const graph::branch& each) { return each.end <= term; });
}

/// Whether `role` acts in each branch of a `par` that contains `term`.
constexpr bool acts_beside(const graph& global, std::size_t role, std::size_t term) {
  for (const graph::par& each : global.pars) {
    if (const graph::branch* const around = branch_containing(each, term);
        around != nullptr && around->roles[role] == 0) {
      return false;
    }
  }
  return true;
}

constexpr fault shared_channel(const syntax& source, std::size_t from, const graph::edge& one,
                               const graph::edge& other) {
  return {fault_kind::bad_par, std::max(one.term, other.term),
          say("two branches of a par share the channel from ", source.roles[from], " to ",
              source.roles[one.to], ": one sends ", label_name(source.labels, one.label),
              " on it, and another ", label_name(source.labels, other.label)),
          say("keep all that ", source.roles[from], " sends to ", source.roles[one.to],
              " in one branch, or give a branch a session of its own")};
}

/// Refuses a channel that two branches of one `par` use.
constexpr fault check_channels(const syntax& source, const graph& global) {
  struct use {
    const graph::par* within = nullptr;
    const graph::branch* by = nullptr;
    const graph::edge* message = nullptr;
  };
  plain_vector<use> channels(global.pars.empty() ? 0 : global.roles * global.roles);
  for (const graph::par& whole : global.pars) {
    for (const graph::node& at : global.nodes) {
      const graph::branch* const own = branch_containing(whole, at.term);
      for (std::size_t e = at.first; e < at.last && own != nullptr; ++e) {
        use& known = channels[(at.sender * global.roles) + global.edges[e].to];
        if (known.within != &whole) {
          known = {&whole, own, &global.edges[e]};
        } else if (known.by != own) {
          return shared_channel(source, at.sender, *known.message, global.edges[e]);
        }
      }
    }
  }
  return {};
}

} // namespace colloquy::detail
