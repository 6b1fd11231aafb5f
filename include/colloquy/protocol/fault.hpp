#pragma once

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/syntax.hpp>
#include <colloquy/support/text.hpp>

#include <cstddef>
#include <span>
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
};

/// Why a protocol is refused.
struct fault {
  fault_kind kind = fault_kind::no_fault;
  std::size_t term = none; ///< The place to point at.
  text cause{};
  text cure{};

  // For `cannot_tell`: what the role must do in the branch at `term`, and in another.
  text here{};
  text there{};
  std::size_t other_term = none;
  bool announcing_helps = false;

  constexpr explicit operator bool() const { return kind != fault_kind::no_fault; }
  [[nodiscard]] constexpr text sentence() const {
    return say(cause, here.empty() ? "" : ": ", there, here.empty() ? "" : ", but ", here, "; ",
               cure, announcing_helps ? ", or make the choice announced" : "");
  }
};

constexpr text label_name(std::span<const std::string_view> labels, std::size_t label) {
  if (label < labels.size()) {
    return say(labels[label]);
  }
  return say("chosen<", labels[label - labels.size()], ">");
}

/// For example "send Ping to Server".
constexpr text describe(const action& act, std::span<const std::string_view> roles,
                        std::span<const std::string_view> labels) {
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
  case term_kind::invalid: return say(written.name);
  case term_kind::seq: break;
  }
  return say("a sequence");
}

} // namespace colloquy::detail
