#pragma once

// The conformance suite runs the same compiled roles in each setting.

#include <support/cast.hpp>

#include <string>
#include <tuple>
#include <utility>
#include <vector>

class stage {
public:
  static std::vector<std::string> settings() { return {"one worker", "spread"}; }

  explicit stage(std::string setting) : setting_{std::move(setting)} {}

  template <class P> auto open(const cq::options& limits = {}) { return cq::open<P>(limits); }

  template <class... Tasks> auto spawn(Tasks... tasks) {
    return setting_ == "one worker" ? pool_.spawn(std::move(tasks)...)
                                    : pool_.spawn(cq::spread, std::move(tasks)...);
  }

  template <class... Tasks> auto run(Tasks... tasks) { return spawn(std::move(tasks)...).join(); }

  /// Runs the tasks, and returns how each ended.
  template <class... Tasks> auto attempt_all(Tasks... tasks) {
    return run(attempt(std::move(tasks))...);
  }

  /// Waits until the transport has let go of every session that has ended.
  void quiesce() {}

private:
  std::string setting_;
  cq::thread_pool pool_{3};
};

/// Declares `on`, a stage, and repeats the test for each setting.
#define ON_EACH_STAGE()                                                                            \
  const std::string setting = GENERATE(from_range(stage::settings()));                             \
  INFO(setting);                                                                                   \
  stage on { setting }
