#pragma once

// Whether the roles of a protocol work together if each follows its own version. That is a *mix*.
//
// 1. The versions must have the same roles.
// 2. The mix is safe if there is one version of which every role's automaton is a subtype, and each
//    payload that is sent can be read. That is quick, and covers a role that has learnt to receive
//    more labels or has stopped sending some.
// 3. Otherwise k-MC decides, on the roles' own automata. For that, each send is renumbered to its
//    receiver's label of the same name. One that the receiver lacks or cannot read gets a *foreign*
//    number, which no receive matches.
// 4. If k-MC does not find the mix safe, the verdict names the first message that its receiver does
//    not expect, if there is one.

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

/// Each schema is assumed to be safe by itself. Throws `bad_schema`.
[[nodiscard]] mixing_verdict judge_mix(std::span<const schema* const> by_role);

} // namespace colloquy::detail
