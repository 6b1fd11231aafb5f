#pragma once

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/text.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

enum class fault_kind : unsigned char {
  no_fault,
  bad_role,
  bad_step,
  self_message,
  unbound_recursion,
  unguarded_recursion,
  unreachable,
  empty_choice,
  chooser_silent,
  cannot_tell,
  mixed_choice,
  unsafe,
  too_large,
  bad_crash,       ///< A crash stands where there can be none.
  unhandled_crash, ///< A receive from a role that may crash has no branch for that.
  bad_par,
};

/// A change to one choice, after which more roles know its branch.
struct repair {
  plain_vector<std::size_t> firsts;  ///< The terms of the messages that start its branches.
  bool relabel = false;              ///< Each gets a label of its own.
  plain_vector<std::size_t> roles{}; ///< Each goes to these as well.
};

/// Why a protocol is refused.
struct fault {
  fault_kind kind = fault_kind::no_fault;
  std::size_t term = none; ///< The place to point at.
  text cause{};
  text cure{}; ///< Empty if none is known to work.

  // For `cannot_tell`: a run through the branch at `term` and what the role must then do, and the
  // same for another branch.
  text here{};
  text there{};
  std::size_t other_term = none;
  bool announcing_helps = false;     ///< The protocol is accepted if all its choices are announced.
  bool announcing_one_helps = false; ///< That choice alone will do.
  plain_vector<repair> repairs{};    ///< What the cure says.

  constexpr explicit operator bool() const { return kind != fault_kind::no_fault; }
  [[nodiscard]] constexpr text sentence() const {
    text whole = say(cause, here.empty() ? "" : ": ", there, here.empty() ? "" : ", but ", here,
                     cure.empty() ? "" : "; ", cure);
    if (announcing_helps) {
      whole.add(cure.empty() ? "; " : ", or ", "make ", announcing_one_helps ? "the" : "each",
                " choice announced");
    }
    return whole;
  }
};

constexpr text label_name(plain_span<std::string_view> labels, std::size_t label) {
  if (label < labels.size()) {
    return say(labels[label]);
  }
  return say("chosen<", labels[label - labels.size()], ">");
}

/// For example "send Ping to Server".
constexpr text describe(const action& act, plain_span<std::string_view> roles,
                        plain_span<std::string_view> labels) {
  if (act.way == direction::split) {
    return say("split into ", std::size_t{act.strands}, " strands");
  }
  if (act.way == direction::join) {
    return say("join its other strands");
  }
  if (act.way == direction::send) {
    return say("send ", label_name(labels, act.label), " to ", roles[act.peer]);
  }
  return say("receive ", label_name(labels, act.label), " from ", roles[act.peer]);
}

/// For example "Ping from Client to Server".
constexpr text describe(const term& written, const syntax& source) {
  switch (written.kind) {
  case term_kind::message:
    if (written.crash) {
      return say("the crash from ", source.roles[written.role], " to ", source.roles[written.peer]);
    }
    return say(label_name(source.labels, written.label), " from ", source.roles[written.role],
               " to ", source.roles[written.peer]);
  case term_kind::rec: return say("the loop ", written.name);
  case term_kind::again: return say("the jump to ", written.name);
  case term_kind::choice:
  case term_kind::announced: return say("the choice at ", source.roles[written.role]);
  case term_kind::par: return say("a par");
  case term_kind::invalid: return say(written.name);
  case term_kind::seq: break;
  }
  return say("a sequence");
}

} // namespace colloquy::detail
