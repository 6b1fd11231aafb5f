#pragma once

// The workloads of two processes on one host.

#include "child.hpp"

#include <string>

namespace bench::one_host {

enum class waiting : unsigned char { blocking, polling };

/// The name of a benchmark.
inline std::string name(const std::string& workload, waiting how, const std::string& contender) {
  return "one-host " + workload + (how == waiting::polling ? ", busy polling/" : "/") + contender;
}

/// Enough that joining and closing a session vanish beside them, even at under 1 µs each.
constexpr number round_trips(waiting how) { return how == waiting::polling ? 100'000 : 10'000; }

} // namespace bench::one_host
