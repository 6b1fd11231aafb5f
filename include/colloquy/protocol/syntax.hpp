#pragma once

#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <initializer_list>
#include <string_view>

namespace colloquy::detail {

enum class term_kind : unsigned char { message, seq, rec, again, choice, announced, par, invalid };

/// One node of a protocol as it was written.
struct term {
  term_kind kind = term_kind::seq;
  std::size_t role = none; ///< The sender or the chooser.
  std::size_t peer = none; ///< The receiver.
  std::size_t label = none;
  bool implicit = false;   ///< A multicast's copy for its second or a later receiver.
  std::string_view name{}; ///< Of a `rec` or an `again`, or of the type that is `invalid`.
  std::size_t end = none;  ///< The index after its last descendant.
  bool crash = false; ///< A message that is the crash of `role`. Its label is that role's mark.
};

/// A protocol as it was written: plain data, whichever front end read it.
struct syntax {
  plain_vector<std::string_view> roles;
  plain_vector<std::string_view> labels;
  plain_vector<term> terms; ///< In pre-order; the first is the root.
  std::size_t self = none;  ///< For a local type, whose it is.
  /// By role, the label that stands for its crash, or `none` if it is reliable. Empty if all are.
  plain_vector<std::size_t> marks{};
  bool in_or_crash = false; ///< While the terms of an `or_crash` are being added.

  [[nodiscard]] constexpr std::size_t mark_of(std::size_t role) const {
    return role < marks.size() ? marks[role] : none;
  }

  /// Starts a term. Those added before the matching `close` are its children.
  constexpr std::size_t open(const term& started) {
    terms.push_back(started);
    return terms.size() - 1;
  }
  constexpr void close(std::size_t index) { terms[index].end = terms.size(); }
  constexpr void add(const term& leaf) { close(open(leaf)); }

  /// Adds a copy of `message` for each of `receivers`. In an `or_crash`, that is one branch of a
  /// choice whose other is the sender's crash.
  constexpr void add_message(term message, std::initializer_list<std::size_t> receivers) {
    const auto add_copies = [&] {
      const std::size_t index = open({});
      message.label = message.crash ? mark_of(message.role) : message.label;
      for (const std::size_t peer : receivers) {
        message.peer = peer;
        message.implicit = terms.size() > index + 1;
        add(message);
      }
      close(index);
    };
    if (!in_or_crash || message.crash || message.role == self || mark_of(message.role) == none) {
      add_copies();
      return;
    }
    const std::size_t both =
        open({.kind = term_kind::choice, .role = self == none ? message.role : self});
    add_copies();
    message.crash = true;
    add_copies();
    close(both);
  }
};

} // namespace colloquy::detail
