#pragma once

#include "generator.hpp"
#include "numbering.hpp"

#include <cstddef>
#include <vector>

namespace oracle {

/// The runs of a global protocol, read straight from its terms.
///
/// A *marking* is the sorted list of the terms at which control stands, one for each running branch
/// of a par. Each is a message, a choice, or the end of a branch that waits for the others. The
/// empty marking is the end of the protocol. The protocol must be well formed.
class meaning {
public:
  /// One message of a run.
  struct step {
    std::size_t message; ///< Its term.
    std::size_t strand;  ///< The entry of the marking that moves.
    std::size_t target;  ///< The next marking.
    bits ended;          ///< The pars that end with it.
  };

  explicit meaning(const syntax& written) : source{written}, places_(written.terms.size()) {
    link(0, none, 0);
    words start;
    bits ended = 0;
    enter(start, 0, ended);
    markings(start);
    for (std::size_t marking = 0; marking < markings.size(); ++marking) {
      steps.emplace_back();
      for (std::size_t strand = 0; strand < markings[marking].size(); ++strand) {
        add_steps(marking, strand, markings[marking][strand]);
      }
    }
  }

  /// The place at which the branch that starts at term `branch` has ended.
  [[nodiscard]] std::size_t end_of(std::size_t branch) const { return places_.size() + branch; }
  [[nodiscard]] bool is_end(std::size_t place) const { return place >= places_.size(); }
  /// Where control goes after a message, a par or a jump; `none` at the end of the protocol.
  [[nodiscard]] std::size_t after(std::size_t index) const { return places_[index].next; }
  /// The par that has the branch which ends at `place`.
  [[nodiscard]] std::size_t par_of(std::size_t place) const {
    return places_[place - places_.size()].parent;
  }
  [[nodiscard]] const std::vector<std::size_t>& children(std::size_t index) const {
    return places_[index].children;
  }
  /// The channels that a term and its descendants use.
  [[nodiscard]] bits channels(std::size_t index) const { return places_[index].channels; }

  /// The par in which channel `on` runs beside the term `index`, as a set. Empty if there is none.
  [[nodiscard]] bits beside(std::size_t index, std::size_t on) const {
    for (; index != 0 && !has(channels(index), on); index = places_[index].parent) {
      const std::size_t parent = places_[index].parent;
      if (has(channels(parent), on)) {
        return places_[parent].par;
      }
    }
    return 0;
  }

  /// Whether some steps are written after a loop or a par that may never let control reach them.
  /// Those may run beside it, which markings do not express.
  [[nodiscard]] bool has_steps_beyond_reach() const {
    std::vector<bool> reached(places_.size());
    std::vector<bits> can_end(steps.size());
    for (bool grew = true; grew;) {
      grew = false;
      for (std::size_t marking = steps.size(); marking-- > 0;) {
        for (const step& next : steps[marking]) {
          reached[next.message] = true;
          const bits more = (next.ended | can_end[next.target]) & ~can_end[marking];
          can_end[marking] |= more;
          grew = grew || more != 0;
        }
      }
    }
    for (std::size_t index = 0; index < places_.size(); ++index) {
      if (source.terms[index].kind == term_kind::message && !reached[index]) {
        return true;
      }
    }
    for (std::size_t marking = 0; marking < steps.size(); ++marking) {
      for (const step& next : steps[marking]) {
        if ((places_[next.message].followed_pars & ~can_end[marking]) != 0) {
          return true;
        }
      }
    }
    return false;
  }

  const syntax& source;
  numbering markings;                   ///< The first is the start.
  std::vector<std::vector<step>> steps; ///< By marking.
  /// A role that may crash has an announced choice, so others may find its crash where the protocol
  /// does not say so. To find a crash then counts as an announcement, not as a step of a run.
  bool announces_crashes = false;

private:
  struct links {
    std::size_t parent = none;
    std::size_t next = none;
    std::vector<std::size_t> children;
    bits channels = 0;
    bits par = 0;           ///< Itself, if it is a par.
    bits followed_pars = 0; ///< The pars round it after which the protocol goes on.
  };

  void link(std::size_t index, std::size_t next, bits followed_pars) {
    const term& own = source.terms[index];
    links& here = places_[index];
    here.next = next;
    here.followed_pars = followed_pars;
    if (own.kind == term_kind::message) {
      here.channels = bit(channel(own.role, own.peer));
    } else if (own.kind == term_kind::again) {
      here.next = here.parent;
      while (source.terms[here.next].kind != term_kind::rec ||
             source.terms[here.next].name != own.name) {
        here.next = places_[here.next].parent;
      }
    } else if (own.kind == term_kind::announced) {
      announces_crashes = announces_crashes || source.mark_of(own.role) != none;
    } else if (own.kind == term_kind::par) {
      here.par = bit(pars_++);
      followed_pars |= next == none ? 0 : here.par;
    }
    const bool in_order = own.kind == term_kind::seq || own.kind == term_kind::rec;
    for (std::size_t child = index + 1; child < own.end; child = source.terms[child].end) {
      const std::size_t sibling = source.terms[child].end;
      const std::size_t last = own.kind == term_kind::par ? end_of(child) : next;
      here.children.push_back(child);
      places_[child].parent = index;
      link(child, in_order && sibling < own.end ? sibling : last, followed_pars);
      here.channels |= channels(child);
    }
  }

  /// Skips the terms that only pass control on.
  [[nodiscard]] std::size_t resolve(std::size_t index) const {
    while (!is_end(index)) {
      const term_kind kind = source.terms[index].kind;
      if (kind != term_kind::seq && kind != term_kind::rec && kind != term_kind::again) {
        break;
      }
      index = children(index).empty() ? after(index) : index + 1;
    }
    return index;
  }

  void enter(words& marking, std::size_t index, bits& ended) const {
    index = resolve(index);
    if (index == none) {
      return;
    }
    if (!is_end(index) && source.terms[index].kind == term_kind::par) {
      for (const std::size_t branch : children(index)) {
        enter(marking, branch, ended);
      }
      return;
    }
    insert(marking, index);
    if (!is_end(index)) {
      return;
    }
    const std::size_t par = par_of(index);
    words rest = marking;
    for (const std::size_t branch : children(par)) {
      const std::size_t found = rest.find(word(end_of(branch)));
      if (found == words::npos) {
        return;
      }
      rest.erase(found, 1);
    }
    marking = rest;
    ended |= places_[par].par;
    enter(marking, after(par), ended);
  }

  void add_steps(std::size_t marking, std::size_t strand, std::size_t index) {
    if (is_end(index)) {
      return;
    }
    if (source.terms[index].kind != term_kind::message) {
      for (const std::size_t branch : children(index)) {
        add_steps(marking, strand, resolve(branch));
      }
      return;
    }
    words next = markings[marking];
    next.erase(strand, 1);
    bits ended = 0;
    enter(next, after(index), ended);
    steps[marking].push_back({index, strand, markings(next), ended});
  }

  std::vector<links> places_; ///< By term.
  std::size_t pars_ = 0;
};

} // namespace oracle
