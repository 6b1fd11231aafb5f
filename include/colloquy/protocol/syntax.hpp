#pragma once

#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <string_view>

namespace colloquy::detail {

enum class term_kind : unsigned char { message, seq, rec, again, choice, announced, invalid };

/// One node of a protocol as it was written.
struct term {
  term_kind kind = term_kind::seq;
  std::size_t role = none; ///< The sender or the chooser.
  std::size_t peer = none; ///< The receiver.
  std::size_t label = none;
  bool implicit = false;   ///< A multicast's copy for its second or a later receiver.
  std::string_view name{}; ///< Of a `rec` or an `again`, or of the type that is `invalid`.
  std::size_t end = none;  ///< The index after its last descendant.
};

/// A protocol as it was written: plain data, whichever front end read it.
struct syntax {
  plain_vector<std::string_view> roles;
  plain_vector<std::string_view> labels;
  plain_vector<term> terms; ///< In pre-order; the first is the root.
  std::size_t self = none;  ///< For a local type, whose it is.

  /// Starts a term. Those added before the matching `close` are its children.
  constexpr std::size_t open(const term& started) {
    terms.push_back(started);
    return terms.size() - 1;
  }
  constexpr void close(std::size_t index) { terms[index].end = terms.size(); }
  constexpr void add(const term& leaf) { close(open(leaf)); }
};

} // namespace colloquy::detail
