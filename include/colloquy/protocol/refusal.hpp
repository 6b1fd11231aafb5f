#pragma once

// The words for a role that cannot follow a protocol.

#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/graph.hpp>
#include <colloquy/protocol/silent_paths.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

/// For example "after X from A to B, then Y from B to C". A long run loses its middle.
constexpr text describe_run(const syntax& source, const graph& seen,
                            const plain_vector<std::size_t>& run) {
  plain_vector<std::size_t> messages;
  for (const std::size_t index : run) {
    const graph::edge& each = seen.edges[index];
    // An announcement has the term of the message that it follows.
    if (each.to != none && source.terms[each.term].peer == each.to) {
      messages.push_back(each.term);
    }
  }
  constexpr std::size_t shown_at_each_end = 3;
  const bool cut = messages.size() > (2 * shown_at_each_end) + 1;
  text said;
  for (std::size_t i = 0; i < messages.size(); ++i) {
    if (cut && i == shown_at_each_end) {
      said.add(", then ", messages.size() - (2 * shown_at_each_end), " more");
      i = messages.size() - shown_at_each_end;
    }
    said.add(i == 0 ? "after " : ", then ", describe(source.terms[messages[i]], source));
  }
  return said.add(messages.size() > 1 ? "," : "");
}

constexpr text describe_path(const syntax& source, const graph& seen,
                             const confusion::path& walked) {
  text said = describe_run(source, seen, walked.run);
  if (walked.next.label == none) {
    return said.add(" it has finished");
  }
  return said.add(" it must ", describe(walked.next, source.roles, source.labels));
}

/// `seen` is the graph as `role` sees it. The cure is left to advice.hpp.
constexpr fault cannot_follow(const syntax& source, const graph& seen, std::size_t role,
                              const confusion& confused) {
  using reason = confusion::reason;
  const graph::node& choice = seen.nodes[confused.choice];
  const std::string_view name = source.roles[role];
  if (confused.why == reason::stranded) {
    return {fault_kind::bad_par, choice.term,
            say(name, " could never join its strands: a branch of the par can go on for ever "
                      "without it"),
            say("give the loop a way out, or give ", name, " a message in it")};
  }
  const std::string_view chooser = source.roles[choice.sender];
  if (confused.why == reason::starves) {
    return {fault_kind::cannot_tell, choice.term,
            say(name, " may wait for ever: ", chooser,
                " can keep choosing a branch that leaves it out")};
  }
  fault found{fault_kind::cannot_tell, choice.term,
              say(name, " cannot tell which branch ", chooser, " chose")};
  if (confused.why == reason::circular) {
    found.cause.add(" before that choice comes round again");
    return found;
  }
  found.term = seen.edges[confused.other.run[0]].term;
  found.other_term = seen.edges[confused.one.run[0]].term;
  found.here = describe_path(source, seen, confused.other);
  found.there = describe_path(source, seen, confused.one);
  const action& next = confused.other.next;
  if (confused.why == reason::overtaken && next.crash) {
    found.there.add(" (though ", source.roles[next.peer], " can crash first)");
  } else if (confused.why == reason::overtaken) {
    found.there.add(" (though a later ", label_name(source.labels, next.label), " from ",
                    source.roles[next.peer], " can come first)");
  } else if (next.way == direction::split && confused.one.next.way == direction::split &&
             next.strands == confused.one.next.strands) {
    found.here.add(" that share out its channels in another way");
  }
  return found;
}

} // namespace colloquy::detail
