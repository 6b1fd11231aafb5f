#pragma once

#include "meaning.hpp"
#include "numbering.hpp"

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace oracle {

/// Where branches that start with the same messages part, from the plainest case to the oddest.
enum class parting : unsigned char { none_alike, by_chooser, in_multicast, by_other_role };

/// Follows each two branches of a choice for as long as they have the same messages.
inline parting how_branches_part(const meaning& protocol) {
  const auto& terms = protocol.source.terms;
  const auto alike = [&](const meaning::step& a, const meaning::step& b) {
    const term& x = terms[a.message];
    const term& y = terms[b.message];
    return x.role == y.role && x.peer == y.peer && x.label == y.label;
  };
  numbering pairs; // Two markings and the chooser.
  for (const auto& steps : protocol.steps) {
    for (const meaning::step& a : steps) {
      for (const meaning::step& b : steps) {
        if (a.message != b.message && alike(a, b)) {
          pairs({word(a.target), word(b.target), word(terms[a.message].role)});
        }
      }
    }
  }
  parting found = pairs.size() == 0 ? parting::none_alike : parting::by_chooser;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const auto& others = protocol.steps[pairs[i][1]];
    const char32_t chooser = pairs[i][2];
    for (const meaning::step& a : protocol.steps[pairs[i][0]]) {
      bool shared = false;
      for (const meaning::step& b : others) {
        if (terms[a.message].implicit != terms[b.message].implicit) {
          found = std::max(found, parting::in_multicast);
        }
        if (alike(a, b)) {
          shared = true;
          pairs({word(a.target), word(b.target), chooser});
        }
      }
      if (!shared && terms[a.message].role != chooser) {
        found = parting::by_other_role;
      }
    }
  }
  return found;
}

/// What is unusual about a protocol that can be implemented and is refused all the same.
inline std::string_view kind_of(const meaning& protocol) {
  const auto& terms = protocol.source.terms;
  const parting branches = how_branches_part(protocol);
  if (std::ranges::find(terms, term_kind::par, &term::kind) != terms.end()) {
    return branches == parting::none_alike ? "a par, run as a product"
                                           : "a par, and branches that start alike";
  }
  if (std::ranges::any_of(terms, &term::crash)) {
    return branches == parting::none_alike ? "a crash" : "a crash, and branches that start alike";
  }
  switch (branches) {
  case parting::by_chooser: return "branches start alike and part at the chooser's send";
  case parting::in_multicast: return "branches start alike and part within a multicast";
  case parting::by_other_role: return "branches start alike and part at another role's send";
  case parting::none_alike: break;
  }
  return "nothing unusual";
}

} // namespace oracle
