#pragma once

// Control flow. The syntax is a tree, which does not say directly what happens after a term. In
//   rec { (A->B Ping, again | A->B Stop) }, B->A Bye
// the choice comes again after Ping, and Bye comes after Stop.
//
// One walk down the tree records each term's successor. That is the next step of its sequence; for
// the last step, whatever follows the sequence; and for a jump, its loop. On the way back up, each
// term reports whether control can leave it, and whether it can do so without a message. That finds
// the unreachable steps, the empty branches and the loops that are *unguarded*: those that could
// repeat without any message.

#include <colloquy/protocol/fault.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Where control goes after each term of a protocol. The index `terms.size()` is the end, and
/// higher ones are the ends of the branches of a `par`.
class flow {
public:
  constexpr explicit flow(const syntax& source)
      : source_{source}, next_(source.terms.size(), none) {
    plain_vector<std::size_t> loops;
    link(0, source.terms.size(), loops);
  }

  /// The first unbound or unguarded jump, unreachable step or empty choice. If there is one, call
  /// nothing else.
  [[nodiscard]] constexpr const fault& problem() const { return problem_; }

  /// The message, choice, `par` or end that control reaches first from `index`.
  [[nodiscard]] constexpr std::size_t enter(std::size_t index) const {
    while (index < next_.size()) {
      const term& at = source_.terms[index];
      if (at.kind != term_kind::seq && at.kind != term_kind::rec && at.kind != term_kind::again) {
        break;
      }
      index = at.end > index + 1 ? index + 1 : next_[index];
    }
    return index;
  }

  /// What follows the message or the `par` at `index`.
  [[nodiscard]] constexpr std::size_t after(std::size_t index) const { return enter(next_[index]); }

  [[nodiscard]] constexpr std::size_t end_of_branch(std::size_t branch) const {
    return next_.size() + branch;
  }

  /// Steps that never end, where the steps that follow are among other roles altogether. Those
  /// later steps are not unreachable: they run beside the endless ones.
  struct fork {
    std::size_t first, end;   ///< The terms of the endless steps.
    plain_vector<char> roles; ///< By role, whether it acts in them.
  };
  [[nodiscard]] constexpr const plain_vector<fork>& forks() const { return forks_; }

private:
  /// How a term can be left for the one after it.
  struct exits {
    bool at_all = true;
    bool silently = false; ///< Without a message.
  };

  /// Records `next` as the successor of the term at `index`, and links its children. `loops` are
  /// the loops around it, outermost first. The last `unguarded` of them have had no message since
  /// they began.
  constexpr exits link(std::size_t index, std::size_t next, plain_vector<std::size_t>& loops,
                       std::size_t unguarded = 0) {
    const term& at = source_.terms[index];
    next_[index] = next;
    switch (at.kind) {
    case term_kind::message: check_mark(index); return {};
    case term_kind::invalid: refuse_step(index); return {};
    case term_kind::again: jump(index, loops, unguarded); return {.at_all = false};
    case term_kind::seq: return link_steps(index, next, loops, unguarded);
    case term_kind::rec: {
      loops.push_back(index);
      const exits body = link_steps(index, next, loops, unguarded + 1);
      loops.pop_back();
      return body;
    }
    case term_kind::choice:
    case term_kind::announced:
    case term_kind::par: break;
    }
    if (at.end == index + 1) {
      fail({fault_kind::empty_choice, index, say(describe(at, source_), " has no branches"),
            say("give it one or remove it")});
    }
    const bool all_run = at.kind == term_kind::par;
    const std::size_t outer_loops = loops_outside_par_;
    loops_outside_par_ = all_run ? loops.size() : outer_loops;
    exits whole{.at_all = all_run};
    for (std::size_t branch = index + 1; branch < at.end; branch = source_.terms[branch].end) {
      ++open_branches_;
      const exits one = link(branch, all_run ? end_of_branch(branch) : next, loops, unguarded);
      --open_branches_;
      if (one.silently) {
        fail({fault_kind::empty_choice, branch,
              say("a branch of ", describe(at, source_), " has no message"),
              say("give it one or remove it")});
      }
      whole.at_all = all_run ? whole.at_all && one.at_all : whole.at_all || one.at_all;
    }
    loops_outside_par_ = outer_loops;
    return whole;
  }

  constexpr exits link_steps(std::size_t index, std::size_t next, plain_vector<std::size_t>& loops,
                             std::size_t unguarded) {
    const std::size_t end = source_.terms[index].end;
    exits all{.silently = true};
    std::size_t previous = none;
    bool reachable = true;
    for (std::size_t step = index + 1; step < end;) {
      if (!reachable && (!loops.empty() || open_branches_ != 0 || !add_fork(previous))) {
        unreachable(step);
      }
      const std::size_t sibling = source_.terms[step].end;
      const exits one =
          link(step, sibling < end ? sibling : next, loops, all.silently ? unguarded : 0);
      all = {all.at_all && one.at_all, all.silently && one.silently};
      reachable = one.at_all;
      previous = step;
      step = sibling;
    }
    return all;
  }

  constexpr void jump(std::size_t index, const plain_vector<std::size_t>& loops,
                      std::size_t unguarded) {
    const std::string_view name = source_.terms[index].name;
    for (std::size_t depth = 0; depth < loops.size(); ++depth) {
      const std::size_t loop = loops[loops.size() - 1 - depth];
      if (source_.terms[loop].name != name) {
        continue;
      }
      next_[index] = loop;
      if (depth >= loops.size() - loops_outside_par_) {
        fail({fault_kind::bad_par, index, say("the jump to ", name, " leaves a branch of a par"),
              say("let the branch end, and put the jump after the par")});
      } else if (depth < unguarded) {
        fail({fault_kind::unguarded_recursion, index,
              say("the loop ", name, " is unguarded: it can repeat without any message"),
              say("put a message before the jump back")});
      }
      return;
    }
    fail({fault_kind::unbound_recursion, index,
          say("the jump to ", name, " is unbound: it is inside no loop of that name"),
          say("wrap it in a rec named ", name)});
  }

  /// For the endless step at `index`. Returns false unless messages follow it, all among other
  /// roles.
  constexpr bool add_fork(std::size_t index) {
    fork added{index, source_.terms[index].end, plain_vector<char>(source_.roles.size(), 0)};
    bool followed = false;
    for (std::size_t i = index; i < source_.terms.size(); ++i) {
      const term& at = source_.terms[i];
      if (at.kind != term_kind::message) {
        continue;
      }
      if (i < added.end) {
        added.roles[at.role] = added.roles[at.peer] = 1;
      } else if (added.roles[at.role] != 0 || added.roles[at.peer] != 0) {
        return false;
      }
      followed = i >= added.end;
    }
    forks_.push_back(added);
    return followed;
  }

  constexpr void refuse_step(std::size_t index) {
    const term& at = source_.terms[index];
    const bool global = source_.self == none;
    if (global && at.crash) {
      fail({fault_kind::bad_crash, index,
            say("nobody can send crashed<", source_.roles[at.role], ">"),
            say("write ", at.name, " for the branch in which it comes")});
      return;
    }
    fail({fault_kind::bad_step, index,
          say(at.name, " is not a step of a ", global ? "protocol" : "local type"),
          say("write seq, rec, again, ",
              global ? "choice, announced, par or msg" : "either, out or in",
              ", with labels that are not const, references or arrays")});
  }

  constexpr void check_mark(std::size_t index) {
    const term& at = source_.terms[index];
    if (at.crash && source_.mark_of(at.role) == none) {
      const std::string_view role = source_.roles[at.role];
      fail({fault_kind::bad_crash, index, say(role, " has a crash branch, but it is reliable"),
            say("declare it as may_crash<", role, ">, or remove the branch")});
    }
  }

  constexpr void unreachable(std::size_t index) {
    while (source_.terms[index].kind == term_kind::seq && source_.terms[index].end > index + 1) {
      ++index;
    }
    fail({fault_kind::unreachable, index,
          say(describe(source_.terms[index], source_),
              " is unreachable: every path before it jumps back to a loop"),
          say("remove it, or give the loop a way out")});
  }

  constexpr void fail(const fault& found) {
    if (!problem_) {
      problem_ = found;
    }
  }

  const syntax& source_;
  plain_vector<std::size_t> next_; ///< By term, its successor.
  plain_vector<fork> forks_;
  std::size_t open_branches_ = 0;     ///< How many branches enclose the term that is being linked.
  std::size_t loops_outside_par_ = 0; ///< How many loops enclose the innermost `par`.
  fault problem_;
};

} // namespace colloquy::detail
