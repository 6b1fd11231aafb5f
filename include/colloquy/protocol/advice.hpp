#pragma once

// Advice for a role that cannot tell which branch was chosen. For C in
//   (A->B X, B->C Z | A->B Y)
// it is "send the first message of each branch to C as well, or make the choice announced".
//
// Advice is given only if it has been tried:
// 1. The failed check proposes a `repair` of one choice: more receivers for the first message of
//    each branch, or a label of its own for each.
// 2. A copy of the protocol is changed in that way, and checked again.
// 3. If some role still cannot tell a branch, that check's proposal is added, and so on, until the
//    protocol is accepted or `affordable_checks` are used up.
// Announcing all the choices is tried too, and then announcing only the one that was refused.

#include <colloquy/protocol/check.hpp>
#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>

namespace colloquy::detail {

/// A protocol with repairs made.
class repaired {
public:
  constexpr repaired(const syntax& source, const plain_vector<repair>& repairs) : written{source} {
    plain_vector<repair> by_term(source.terms.size());
    for (const repair& each : repairs) {
      for (const std::size_t first : each.firsts) {
        by_term[first].relabel = by_term[first].relabel || each.relabel;
        for (const std::size_t role : each.roles) {
          intern(by_term[first].roles, role);
        }
      }
    }
    written.terms.clear();
    plain_vector<std::size_t> moved_to;
    for (std::size_t index = 0; index < source.terms.size(); ++index) {
      moved_to.push_back(written.terms.size());
      if (!source.terms[index].implicit) {
        add(source, index, by_term[index]);
      }
    }
    moved_to.push_back(written.terms.size());
    for (std::size_t index = 0; index < written.terms.size(); ++index) {
      term& each = written.terms[index];
      each.end = each.kind == term_kind::message ? index + 1 : moved_to[each.end];
    }
  }

  syntax written;
  plain_vector<std::size_t> source_terms; ///< By term, the term of `source` that it comes from.

private:
  /// Adds the term at `index`, with its copies if it is a multicast.
  constexpr void add(const syntax& source, std::size_t index, const repair& change) {
    term copy = source.terms[index];
    if (change.relabel && !copy.crash) {
      copy.label = written.labels.size();
      written.labels.push_back(source.labels[source.terms[index].label]);
    }
    plain_vector<std::size_t> receivers{copy.peer};
    for (std::size_t i = index + 1; i < source.terms.size() && source.terms[i].implicit; ++i) {
      receivers.push_back(source.terms[i].peer);
    }
    for (const std::size_t role : change.roles) {
      intern(receivers, role);
    }
    for (const std::size_t receiver : receivers) {
      copy.peer = receiver;
      written.terms.push_back(copy);
      source_terms.push_back(index);
      copy.implicit = true;
    }
  }
};

/// How many times `source` may be checked again. A compiler is about a thousand times slower.
constexpr std::size_t affordable_checks(const syntax& source) {
  constexpr std::size_t most_checks = 64;
  std::size_t effort = 10'000'000;
  if (std::is_constant_evaluated()) {
    effort = 40'000;
  }
  return std::min(most_checks, 1 + (effort / (source.terms.size() * source.roles.size())));
}

/// Adds `wanted` to `repairs`. If its choice has a repair already, that one gains the receiver, or
/// else new labels. Returns false if it had both already, so that there is nothing left to try.
constexpr bool extend(plain_vector<repair>& repairs, const repair& wanted) {
  for (repair& known : repairs) {
    if (known.firsts == wanted.firsts) {
      const std::size_t told = known.roles.size();
      const bool is_new = !wanted.roles.empty() && intern(known.roles, wanted.roles[0]) == told;
      const bool relabelled = known.relabel;
      known.relabel = relabelled || wanted.relabel || !is_new;
      return is_new || !relabelled;
    }
  }
  repairs.push_back(wanted);
  return true;
}

/// Repairs that get `source` accepted, starting from `lacking`. Empty if none were found.
constexpr plain_vector<repair> find_repairs(const syntax& source, rules applied, repair lacking) {
  plain_vector<repair> repairs;
  for (std::size_t left = affordable_checks(source); left > 0 && extend(repairs, lacking); --left) {
    const repaired tried{source, repairs};
    const compiled result = check(tried.written, applied);
    if (!result.problem) {
      return repairs;
    }
    if (result.problem.kind != fault_kind::cannot_tell) {
      break;
    }
    lacking = result.lacking;
    for (std::size_t& first : lacking.firsts) {
      first = tried.source_terms[first];
    }
  }
  return {};
}

/// Whether the message at `first` goes to `role`, or one of its copies does.
constexpr bool reaches(const syntax& source, std::size_t first, std::size_t role) {
  for (std::size_t i = first; i < source.terms.size() && (i == first || source.terms[i].implicit);
       ++i) {
    if (source.terms[i].peer == role) {
      return true;
    }
  }
  return false;
}

constexpr text describe(const repair& change, const syntax& source) {
  text receivers;
  bool has_crash = false;
  for (const std::size_t role : change.roles) {
    bool lacks = false;
    for (const std::size_t first : change.firsts) {
      lacks = lacks || !reaches(source, first, role);
      has_crash = has_crash || source.terms[first].crash;
    }
    if (lacks) {
      receivers.add(receivers.empty() ? "" : " and ", source.roles[role]);
    }
  }
  text said = say(change.relabel ? "start each branch with its own label" : "");
  if (!receivers.empty()) {
    said.add(change.relabel ? ", and send that message" : "send the first message of each branch",
             has_crash ? ", or the crash," : "", " to ", receivers, " as well");
  }
  return said;
}

/// Whether `source` is accepted with all its choices announced. If `only` is a term, just the
/// innermost choice that is or contains that term is announced.
constexpr bool is_accepted_if_announced(syntax source, rules applied, std::size_t only = none) {
  std::size_t choices = 0;
  for (std::size_t index = only == none ? source.terms.size() : only + 1; index-- > 0;) {
    term& each = source.terms[index];
    if (each.kind == term_kind::choice && (only == none || (each.end > only && choices == 0))) {
      each.kind = term_kind::announced;
      ++choices;
    }
  }
  // Announcing projects each role once for each choice.
  return choices > 0 && choices <= 4 * affordable_checks(source) && !check(source, applied).problem;
}

/// The problem of `refused`, which must be a `cannot_tell`, with the cures that work.
constexpr fault with_advice(const syntax& source, rules applied, const compiled& refused) {
  fault advised = refused.problem;
  advised.repairs = find_repairs(source, applied, refused.lacking);
  for (const repair& each : advised.repairs) {
    const text change = describe(each, source);
    if (change.empty()) {
      continue;
    }
    advised.cure.add(advised.cure.empty() ? "" : "; and ");
    if (advised.repairs.size() > 1 ||
        std::count(each.firsts.begin(), each.firsts.end(), advised.term) == 0) {
      advised.cure.add("in the choice that can start with ",
                       describe(source.terms[each.firsts[0]], source), ", ");
    }
    advised.cure.add(change);
  }
  advised.announcing_helps = is_accepted_if_announced(source, applied);
  advised.announcing_one_helps =
      advised.announcing_helps && is_accepted_if_announced(source, applied, advised.term);
  return advised;
}

} // namespace colloquy::detail
