#pragma once

#include <sched.h>

#include <cstddef>

namespace bench {

inline cpu_set_t allowed_cores() {
  cpu_set_t allowed{};
  sched_getaffinity(0, sizeof allowed, &allowed);
  return allowed;
}

/// Keeps the calling thread on the `nth` of the cores that it may use, if there are so many.
inline void pin_to(int nth) {
  const cpu_set_t allowed = allowed_cores();
  if (nth >= CPU_COUNT(&allowed)) {
    return;
  }
  std::size_t core = 0;
  while (!CPU_ISSET(core, &allowed) || nth-- > 0) {
    ++core;
  }
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(core, &one);
  sched_setaffinity(0, sizeof one, &one);
}

} // namespace bench
