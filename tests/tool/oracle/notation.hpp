#pragma once

#include "generator.hpp"

#include <cstddef>
#include <string>

namespace oracle {

/// A protocol on one line, for example `rec L { choice A { A>B:x L | A>B:y +C } }`. There `+C` is a
/// multicast's copy for C.
inline std::string spell(const syntax& source, std::size_t index = 0) {
  const term& own = source.terms[index];
  const auto children = [&](const char* separator) {
    std::string all;
    for (std::size_t child = index + 1; child < own.end; child = source.terms[child].end) {
      all.append(child == index + 1 ? "" : separator).append(spell(source, child));
    }
    return all;
  };
  std::string said;
  switch (own.kind) {
  case term_kind::message:
    if (own.implicit) {
      return said.append("+").append(source.roles[own.peer]);
    }
    said.append(source.roles[own.role]).append(">").append(source.roles[own.peer]);
    return said.append(":").append(source.labels[own.label]);
  case term_kind::again: return said.append(own.name);
  case term_kind::rec: said.append("rec ").append(own.name); break;
  case term_kind::choice: said.append("choice ").append(source.roles[own.role]); break;
  case term_kind::announced: said.append("announced ").append(source.roles[own.role]); break;
  case term_kind::par: said.append("par"); break;
  default: return children(" ");
  }
  return said.append(" { ").append(children(own.kind == term_kind::rec ? " " : " | ")).append(" }");
}

} // namespace oracle
