// Preloaded, this stops the clock, so that a worker's slices are as long in each run.

#include <ctime>

extern "C" int clock_gettime(clockid_t /*clock*/, timespec* tp) noexcept {
  *tp = {.tv_sec = 1, .tv_nsec = 0};
  return 0;
}
