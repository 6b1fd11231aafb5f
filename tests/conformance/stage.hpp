#pragma once

// The conformance suite runs the same compiled roles on each transport.

#include <support/deployment.hpp>

#include <deque>
#include <optional>
#include <string>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

class stage {
public:
  static std::vector<std::string> settings() {
    std::vector<std::string> all = network_settings();
    all.insert(all.begin(), {"one worker", "spread"});
    return all;
  }

  explicit stage(const std::string& setting) : spread_{setting != "one worker"} {
    if (spread_ && setting != "spread") {
      net_.emplace(setting);
      for (const char* const role : {"A", "B", "C"}) {
        nodes_.emplace_back(net_->of(role));
      }
    }
  }

  /// The roles of `P` are A and B, or A, B and C.
  template <class P> auto open(const cq::options& limits = {}) {
    if (!net_) {
      return cq::open<P>(limits);
    }
    auto a = nodes_[0].connect<P, A>(limits);
    auto b = nodes_[1].accept<P, B>(limits);
    if constexpr (std::tuple_size_v<decltype(cq::open<P>())> == 2) {
      return run(std::move(a), std::move(b));
    } else {
      return run(std::move(a), std::move(b), nodes_[2].accept<P, C>(limits));
    }
  }

  template <class... Tasks> auto spawn(Tasks... tasks) {
    return spread_ ? pool_.spawn(cq::spread, std::move(tasks)...)
                   : pool_.spawn(std::move(tasks)...);
  }

  template <class... Tasks> auto run(Tasks... tasks) { return spawn(std::move(tasks)...).join(); }

  /// Runs the tasks, and returns how each ended.
  template <class... Tasks> auto attempt_all(Tasks... tasks) {
    return run(attempt(std::move(tasks))...);
  }

  /// Checks that no payload is left. A node may be told of a kill after its role has ended.
  void check_no_payloads() const {
    while (net_ && Tracked::alive != 0) {
      std::this_thread::yield();
    }
    CHECK(Tracked::alive == 0);
  }

private:
  bool spread_;
  std::optional<deployment> net_;
  cq::thread_pool pool_{3};
  std::deque<cq::tcp::node> nodes_;
};

/// Declares `on`, a stage, and repeats the test for each setting.
#define ON_EACH_STAGE()                                                                            \
  const std::string setting = GENERATE(from_range(stage::settings()));                             \
  INFO(setting);                                                                                   \
  stage on { setting }
