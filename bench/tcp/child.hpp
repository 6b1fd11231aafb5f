#pragma once

// The far end of each benchmark here is a process of its own.

#include <measure.hpp>
#include <pinning.hpp>
#include <support/loopback.hpp>

#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <exception>
#include <functional>
#include <string>

namespace bench {

struct address {
  std::string host;
  std::uint16_t port;

  static address fresh() {
    static std::uint16_t last = 7000;
    return {own_loopback_host(), ++last};
  }
  [[nodiscard]] std::string text() const { return host + ":" + std::to_string(port); }
};

/// Runs `serve` in a new process until this is destroyed. Make it before any thread.
///
/// With `pin`, the two processes get a core each. The scheduler would otherwise sometimes put both
/// on one, which changes a round trip more than any contender does.
class child {
public:
  child(const std::function<void()>& serve, bool pin) : id_{fork()} {
    if (pin) {
      pin_to(id_ == 0 ? 1 : 0);
    }
    if (id_ == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      try {
        serve();
      } catch (const std::exception& error) {
        std::fprintf(stderr, "the far end failed: %s\n", error.what());
      }
      _exit(0);
    }
  }
  child(const child&) = delete;
  child& operator=(const child&) = delete;
  ~child() {
    if (id_ > 0) {
      kill(id_, SIGKILL);
      waitpid(id_, nullptr, 0);
    }
    sched_setaffinity(0, sizeof allowed_, &allowed_);
  }

  /// What its threads have used so far, in the kernel too.
  [[nodiscard]] std::chrono::nanoseconds processor_time() const {
    clockid_t clock{};
    timespec used{};
    clock_getcpuclockid(id_, &clock);
    clock_gettime(clock, &used);
    return std::chrono::seconds{used.tv_sec} + std::chrono::nanoseconds{used.tv_nsec};
  }

private:
  pid_t id_;
  cpu_set_t allowed_ = allowed_cores();
};

inline constexpr number round_trips = 2000;
inline constexpr number small_messages = 400'000;
inline constexpr std::size_t small_size = 64;
inline constexpr number large_messages = 200;
inline constexpr std::size_t large_size = std::size_t{1} << 20;

} // namespace bench
