#pragma once

// A *schema* is one version of a protocol, as data that can be sent to a peer or made from a
// Scribble file. One from a peer is not trusted: `machines_of` checks it.

#include "payload_shape.hpp"

#include <colloquy/protocol/automaton.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace colloquy::detail {

struct schema {
  struct label {
    std::string name;
    std::string shape;    ///< The exact one, with the names of its fields; or `local`.
    bool checked = false; ///< On the wire, its payload follows a check of that shape.

    bool operator==(const label&) const = default;
  };

  static constexpr std::size_t most_labels = 4096;
  static constexpr std::size_t most_steps = 8192;
  /// The state, 1 for a send and 0 for a receive, the peer, the label and the target. For a split
  /// (2) or a join (3), the number of strands and the index of this one stand in the middle.
  static constexpr std::size_t numbers_in_a_step = 5;

  std::string protocol;
  std::uint64_t fingerprint = 0;
  std::vector<std::string> roles;
  std::vector<label> labels;                     ///< Without the announcements.
  std::vector<std::vector<std::uint32_t>> steps; ///< By role, as `canonical_steps` lists them.
  std::size_t bound = 1; ///< How many messages each channel is sure to have room for.
};

/// The name of the label that marks `role` as one that may crash, and stands for its crash.
[[nodiscard]] inline std::string crash_label(const std::string& role) {
  return "crashed<" + role + ">";
}

/// By role, the number of that label; `none` for a role that is reliable.
[[nodiscard]] std::vector<std::size_t> marks_in(const schema& described);

/// The states are numbered afresh, in a way that depends on nothing but the role's behaviour.
[[nodiscard]] std::vector<std::uint32_t> canonical_steps(const automaton& machine);

/// By role. Throws `bad_schema` unless they are automata that k-MC accepts, within the limits.
[[nodiscard]] std::vector<automaton> machines_of(const schema& described);

/// The roles that `role` sends to or receives from, or that do so with it. The steps must be valid.
[[nodiscard]] std::vector<std::size_t> partners_of(const schema& described, std::size_t role);

/// What the labels of one version are to another.
struct translation {
  struct entry {
    std::size_t label = none; ///< The receiver's of the same name, if it has one.
    bool checked = false;     ///< By the sender.
    payload_match payload{};

    [[nodiscard]] bool readable() const noexcept {
      return label != none && payload.obstacle.empty();
    }
  };
  std::vector<entry> by_sent_label; ///< With the announcements.
};

/// Matches labels by name, and by shape as well where several share a name. Throws `bad_schema`.
[[nodiscard]] translation translate(const schema& sender, const schema& receiver);

} // namespace colloquy::detail
