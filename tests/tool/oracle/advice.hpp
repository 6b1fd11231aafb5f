#pragma once

#include "generator.hpp"

#include <colloquy/protocol/fault.hpp>

#include <cstddef>
#include <vector>

namespace oracle {

inline syntax with_every_choice_announced(syntax source) {
  for (term& one : source.terms) {
    one.kind = one.kind == term_kind::choice ? term_kind::announced : one.kind;
  }
  return source;
}

/// The protocol after a user has made each repair that `refusal` offers.
inline syntax with_repairs(syntax source, const colloquy::detail::fault& refusal) {
  auto& terms = source.terms;
  const auto last_copy = [&](std::size_t index) {
    while (index + 1 < terms.size() && terms[index + 1].implicit) {
      ++index;
    }
    return index;
  };
  // Repairs name the original terms, so no copy is inserted until all of them have been read.
  std::vector<std::vector<std::size_t>> receivers(terms.size());
  for (const auto& repair : refusal.repairs) {
    for (const std::size_t first : repair.firsts) {
      if (repair.relabel && !terms[first].crash) {
        for (std::size_t copy = first; copy <= last_copy(first); ++copy) {
          terms[copy].label = source.labels.size();
        }
        source.labels.emplace_back("fresh");
      }
      receivers[first].insert(receivers[first].end(), repair.roles.begin(), repair.roles.end());
    }
  }
  for (std::size_t first = receivers.size(); first-- > 0;) {
    for (const std::size_t role : receivers[first]) {
      const std::size_t place = last_copy(first) + 1;
      bool reached = false;
      for (std::size_t copy = first; copy < place; ++copy) {
        reached = reached || terms[copy].peer == role;
      }
      if (reached) {
        continue;
      }
      // The generator wraps each message in a sequence of its own, which grows by the copy.
      for (std::size_t i = 0; i < terms.size(); ++i) {
        terms[i].end += terms[i].end > place || (terms[i].end == place && i < first) ? 1U : 0U;
      }
      term copy = terms[first];
      copy.peer = role;
      copy.implicit = true;
      copy.end = place + 1;
      terms.insert(terms.begin() + static_cast<std::ptrdiff_t>(place), &copy, &copy + 1);
    }
  }
  return source;
}

} // namespace oracle
