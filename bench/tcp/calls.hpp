#pragma once

// The workloads of calls. A call is a request with a number, and the next number as its answer.

#include "child.hpp"

#include <cstddef>
#include <string>

namespace bench::calls {

/// Callers that run side by side. Each starts at 0, and sends each answer as its next request, so
/// their last answers add up to the number of calls.
struct load {
  const char* name;
  std::size_t callers;
  number calls_for_each;

  [[nodiscard]] constexpr number total() const {
    return static_cast<number>(callers) * calls_for_each;
  }
};

inline constexpr load one_at_a_time{"TCP call", 1, 2000};
inline constexpr load many_at_a_time{"TCP calls, 64 at a time", 64, 100};

/// `prepare` returns a function that makes the calls of `work`. The unit is a call.
template <class Prepare>
bool measure_calls(const load& work, const std::string& contender, Prepare prepare) {
  return measure_warm(work.name + ("/" + contender), work.total(), prepare);
}

} // namespace bench::calls
