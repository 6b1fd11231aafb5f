#pragma once

#include "advice.hpp"
#include "generator.hpp"
#include "kinds.hpp"
#include "meaning.hpp"
#include "naive.hpp"
#include "notation.hpp"
#include "search.hpp"

#include <colloquy/protocol/compile.hpp>

#include <algorithm>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <string_view>

namespace oracle {

using colloquy::detail::compiled;
using colloquy::detail::fault;
using colloquy::detail::fault_kind;

/// Whether they have the same states, and the same transitions in the same order.
inline bool same(std::span<const automaton> left, std::span<const automaton> right) {
  return std::ranges::equal(left, right, [](const automaton& a, const automaton& b) {
    return a.starts == b.starts && std::ranges::equal(a.transitions, b.transitions,
                                                      [](const transition& x, const transition& y) {
                                                        return x.act == y.act &&
                                                               x.target == y.target;
                                                      });
  });
}

/// Puts protocols to the compiler, checks each answer by brute force, and counts what it met. The
/// name of each finding that is the compiler's mistake starts with "wrong".
class census {
public:
  explicit census(const limits& bounds) : bounds_{bounds} {}

  void add(const syntax& source) {
    source_ = &source;
    const compiled full = compile(source);
    const compiled classic = compile(source, colloquy::detail::rules::classic);
    // Only a protocol without a par has to keep the announcements of the classic rules.
    const bool has_par =
        std::ranges::find(source.terms, term_kind::par, &term::kind) != source.terms.end();
    if (!classic.problem && has_par && full.problem) {
      note("wrong: only the classic rules accept it");
    } else if (!classic.problem && !has_par) {
      note(!full.problem && same(classic.machines, full.machines)
               ? "accepted: by the classic rules too"
               : "wrong: the classic rules give other automata");
    }
    if (full.problem) {
      refused(full.problem);
    } else {
      accepted(full.machines);
    }
  }

  /// How often the findings whose names start with `prefix` were made.
  [[nodiscard]] std::size_t count(std::string_view prefix) const {
    std::size_t total = 0;
    for (const auto& [name, found] : findings_) {
      total += name.starts_with(prefix) ? found.count : 0;
    }
    return total;
  }

  /// A line for each of those findings, and one for its shortest example.
  [[nodiscard]] std::string report(std::string_view prefix = {}) const {
    std::string lines;
    for (const auto& [name, found] : findings_) {
      if (name.starts_with(prefix)) {
        lines += std::to_string(found.count) + '\t' + name + "\n\t\t" + spell(found.example) + '\n';
      }
    }
    return lines;
  }

private:
  struct finding {
    std::size_t count = 0;
    syntax example;
  };

  void note(std::string_view name, std::string_view detail = {}, std::string_view more = {}) {
    finding& found = findings_[std::string{name}.append(detail).append(more)];
    if (found.count++ == 0 || source_->terms.size() < found.example.terms.size()) {
      found.example = *source_;
    }
  }

  void accepted(std::span<const automaton> machines) {
    const meaning protocol{*source_};
    const search result{protocol, machines, bounds_};
    if (!result.flaw.empty()) {
      note("wrong: accepted, but ", result.flaw);
    } else if (!result.compared) {
      note("sound: as to progress; it has steps beyond an endless loop");
    } else if (result.loops_on_crash) {
      note("sound: but for progress in a loop that a crash makes endless");
    } else {
      note(result.exhaustive ? "sound: in all states" : "sound: up to the limit on states");
    }
    bool several_senders = false;
    bool splits = false;
    bool announces = false;
    bool crashes = false;
    for (const automaton& machine : machines) {
      for (std::size_t state = 0; state < machine.states(); ++state) {
        for (const transition& next : machine.from(state)) {
          several_senders = several_senders || (next.act.way == direction::receive &&
                                                next.act.peer != machine.from(state)[0].act.peer);
          splits = splits || next.act.way == direction::split;
          announces = announces ||
                      (next.act.way == direction::send && next.act.label >= source_->labels.size());
          crashes = crashes || next.act.crash;
        }
      }
    }
    for (const auto& [met, name] : {std::pair{several_senders, "several senders"},
                                    {splits, "a split"},
                                    {announces, "an announcement"},
                                    {crashes, "a crash"}}) {
      if (met) {
        note("accepted: with ", name);
      }
    }
  }

  void refused(const fault& problem) {
    if (problem.kind == fault_kind::cannot_tell) {
      follow_advice(problem);
    }
    const std::string_view kind = name_of(problem.kind);
    if (kind.empty()) {
      note("refused: ill-formed");
      return;
    }
    const meaning protocol{*source_};
    const auto machines = naive_projections(protocol);
    const search result{protocol, machines, bounds_};
    if (!result.flaw.empty()) {
      note("refused: rightly, as ", result.flaw);
    } else if (!result.compared) {
      note("refused: undecided, with steps beyond an endless loop");
    } else if (result.loops_on_crash) {
      note("refused: undecided, with a loop that a crash makes endless");
    } else if (!result.exhaustive) {
      note("refused: undecided, with too many states");
    } else if (const search roomier{
                   protocol, machines, {3 * bounds_.capacity, bounds_.backlog, 8 * bounds_.states}};
               !roomier.flaw.empty()) {
      // Few protocols come this far, so there is time to look for races that need long channels.
      note("refused: rightly, as ", roomier.flaw);
    } else {
      note("refused: implementable, ", kind_of(protocol), kind);
    }
  }

  /// Empty for the faults of protocols that have no meaning.
  static std::string_view name_of(fault_kind kind) {
    switch (kind) {
    case fault_kind::cannot_tell: return " (cannot_tell)";
    case fault_kind::mixed_choice: return " (mixed_choice)";
    case fault_kind::unsafe: return " (unsafe)";
    case fault_kind::too_large: return " (too_large)";
    case fault_kind::unhandled_crash: return " (unhandled_crash)";
    default: return {};
    }
  }

  void follow_advice(const fault& problem) {
    if (problem.announcing_helps) {
      note(compile(with_every_choice_announced(*source_)).problem ? "wrong: announcing fails"
                                                                  : "advice: announcing works");
    }
    if (!problem.repairs.empty()) {
      note(compile(with_repairs(*source_, problem)).problem ? "wrong: the repairs fail"
                                                            : "advice: the repairs work");
    }
    note(problem.announcing_helps || !problem.repairs.empty() ? "advice: some" : "advice: none");
  }

  limits bounds_;
  const syntax* source_ = nullptr;
  std::map<std::string, finding> findings_;
};

} // namespace oracle
