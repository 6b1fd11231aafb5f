#pragma once

#include <colloquy/protocol/advice.hpp>
#include <colloquy/protocol/check.hpp>
#include <colloquy/protocol/syntax.hpp>

namespace colloquy::detail {

/// Checks a global protocol and projects it on each of its roles. A refusal comes with its advice.
constexpr compiled compile(const syntax& source, rules applied = rules::full) {
  compiled result = check(source, applied);
  if (result.problem.kind == fault_kind::cannot_tell) {
    result.problem = with_advice(source, applied, result);
  }
  return result;
}

} // namespace colloquy::detail
