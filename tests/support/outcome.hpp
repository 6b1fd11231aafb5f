#pragma once

#include <support/catch.hpp>

#include <colloquy/colloquy.hpp>

#include <atomic>
#include <chrono>
#include <exception>
#include <string>
#include <system_error>
#include <utility>

namespace cq = colloquy;
using namespace std::chrono_literals;

/// How a task ended.
struct outcome {
  bool ok = true;
  std::error_code code; ///< Of a `session_error`.
  std::string origin;
  std::string what;

  static outcome of_current_exception() {
    try {
      throw;
    } catch (const cq::session_error& error) {
      return {false, error.code(), error.origin(), error.what()};
    } catch (const std::exception& error) {
      return {false, {}, {}, error.what()};
    }
  }
};

/// Runs `work`, and yields how it ended instead of its result.
template <class Work> cq::task<outcome> attempt(Work work) {
  try {
    (void)co_await std::move(work);
    co_return outcome{};
  } catch (...) {
    co_return outcome::of_current_exception();
  }
}

template <class Function> outcome attempt_call(Function function) {
  try {
    (void)function();
    return {};
  } catch (...) {
    return outcome::of_current_exception();
  }
}

inline void check_killed(const outcome& told, cq::errc code, const std::string& origin) {
  INFO(told.what);
  CHECK(told.code == code);
  CHECK(told.origin == origin);
}

/// Lets other tasks run until `condition` holds. The test's timeout ends a wait in vain.
template <class Condition> cq::task<> until(Condition condition) {
  while (!condition()) {
    co_await cq::sleep(0ms);
  }
}

/// A move-only payload with no default constructor, whose living objects are counted.
class Tracked {
public:
  static inline std::atomic<int> alive{0};

  explicit Tracked(int number) noexcept : value{number} { ++alive; }
  Tracked(Tracked&& other) noexcept : value{other.value} { ++alive; }
  Tracked& operator=(Tracked&&) noexcept = default;
  ~Tracked() { --alive; }

  int value;
};
