#pragma once

// Whether the roles of a protocol work together if each follows its own version.
//
// They do if one of the versions is safe with all the roles, and each role's own automaton is a
// subtype of the one that it has there. That is quick, and covers a role that has learnt to receive
// more or has stopped sending some. Otherwise k-MC decides, on the automata as they are.

#include "schema.hpp"

#include <span>
#include <string>

namespace colloquy::detail {

struct mixing_verdict {
  enum class kind : unsigned char { safe, other_roles, unsafe, undecided };
  kind is = kind::safe;
  std::string why{}; ///< A sentence that names the role, the label or the field.
};

/// Empty if the two have the same roles, in the same order, and the same of them may crash.
[[nodiscard]] std::string difference_in_roles(const schema& one, const schema& other);

/// Each schema is taken to be safe by itself. Throws `bad_schema`.
[[nodiscard]] mixing_verdict judge_mix(std::span<const schema* const> by_role);

} // namespace colloquy::detail
