// Random protocols on random clusters.

#include "oracle.hpp"
#include "seeds.hpp"

#include <support/catch.hpp>

#include <iostream>
#include <memory>

namespace deployments {
namespace {

cq::testing::outcome perform(rehearsal& seen) {
  return cq::testing::simulate([&] { return seen.run(); }, seen.script.tried,
                               {.max_turns = 1'000'000});
}

struct totals {
  void add(const rehearsal& seen, const oracle& judged) {
    ++runs;
    calm += seen.history.empty() ? 1U : 0U;
    probes += judged.probe_counted ? 1U : 0U;
    for (const cq::testing::incident& each : seen.history) {
      ++incidents.at(static_cast<std::size_t>(each.kind));
    }
    for (const joining& each : seen.joinings) {
      if (each.connects && each.error) {
        ++unjoined.at(static_cast<std::size_t>(each.error->code().value()));
      }
    }
    for (const auto& [root, members] : judged.sessions) {
      count_session(seen.script, members);
    }
  }

  /// As its connecting role saw it.
  void count_session(const plan& script, const std::vector<const diary*>& members) {
    for (const diary* const each : members) {
      if (each->role != script.role_groups[script.trades[each->trade].caller].roles.front()) {
        continue;
      }
      if (each->closed) {
        ++closed;
        split += std::ranges::all_of(members, &diary::closed) ? 0U : 1U;
      } else {
        ++killed.at(static_cast<std::size_t>(each->error ? each->error->code().value()
                                                         : static_cast<int>(*each->left_by)));
      }
    }
  }

  void print() const {
    constexpr std::array codes{"",
                               "cancelled",
                               "dropped",
                               "role_failed",
                               "timeout",
                               "stopped",
                               "disconnected",
                               "violation",
                               "",
                               "",
                               "",
                               "handshake_failed",
                               "limit_exceeded"};
    constexpr std::array kinds{"reset", "partition", "one_way", "freeze",
                               "crash", "power_cut", "restart"};
    const auto list = [](const char* title, const auto& names, const auto& counts) {
      std::cout << title;
      for (std::size_t i = 0; i < counts.size(); ++i) {
        if (counts.at(i) != 0) {
          std::cout << " " << names.at(i) << " " << counts.at(i);
        }
      }
      std::cout << "\n";
    };
    std::cout << runs << " runs, " << failed << " failed, " << calm << " without an incident, "
              << probes << " with a last session after the outages\nsessions closed: " << closed
              << ", of which " << split << " not at every role\n";
    list("sessions killed:", codes, killed);
    list("connects failed:", codes, unjoined);
    list("incidents:", kinds, incidents);
  }

  std::size_t runs = 0, failed = 0, calm = 0, probes = 0, closed = 0, split = 0;
  std::array<std::size_t, 13> killed{}, unjoined{};
  std::array<std::size_t, 7> incidents{};
};

/// Empty if all is well.
std::string judge_seed(const subject& protocol, std::uint64_t seed, totals& sum) {
  const plan script{protocol, seed};
  rehearsal seen{script};
  if (std::string problem = perform(seen).problem; !problem.empty()) {
    return problem;
  }
  const oracle judged{seen};
  sum.add(seen, judged);
  std::string problem = judged.complaints + (Serial::alive != 0 ? "a payload has leaked\n" : "");
  if (problem.empty()) {
    return {};
  }
  for (const cq::testing::incident& each : seen.history) {
    problem += each.summary() + "\n";
  }
  return problem;
}

/// Each read with its time and bytes, the incidents, and how each role ended.
std::string full_history(const subject& protocol, std::uint64_t seed) {
  const plan script{protocol, seed};
  rehearsal seen{script};
  std::string all;
  seen.watcher = [&](const cq::testing::transfer& read) {
    all.append(read.from).append(read.to).append(std::to_string(read.at.count()));
    all.append(reinterpret_cast<const char*>(read.bytes.data()), read.bytes.size());
  };
  const cq::testing::outcome went = perform(seen);
  all += went.problem + std::to_string(went.steps) + std::to_string(went.elapsed.count());
  for (const cq::testing::incident& each : seen.history) {
    all += each.summary();
  }
  for (const diary& each : seen.diaries) {
    all += std::to_string(each.ended.count()) + (each.error ? each.error->what() : "-");
  }
  return all;
}

TEST_CASE("random deployments end, leak nothing, and have only the outcomes that are documented") {
  const seed_range seeds;
  std::unique_ptr<subject> protocol;
  totals sum;
  for (std::uint64_t seed = seeds.first; seed < seeds.end && sum.failed < 10; ++seed) {
    if (!protocol || protocol->number != seed / seeds_per_protocol) {
      protocol = std::make_unique<subject>(seed / seeds_per_protocol);
    }
    totals uncounted;
    const std::string problem = judge_with_heap(
        [&](bool counts) { return judge_seed(*protocol, seed, counts ? sum : uncounted); });
    if (!problem.empty()) {
      ++sum.failed;
      FAIL_CHECK("seed " << seed << ":\n" << problem);
    }
  }
  sum.print();
  // The generator must not decay into one that tries nothing.
  if (sum.runs >= usual_seeds) {
    CHECK(sum.closed > sum.runs / 2);
    CHECK(sum.calm > sum.runs / 5);
    CHECK(sum.probes > 0);
    CHECK(std::ranges::count(sum.incidents, 0U) == 0);
  }
}

TEST_CASE("a trial replays byte for byte, wherever the heap puts things") {
  std::mt19937_64 random{1};
  std::set<std::string> distinct;
  constexpr std::uint64_t seeds = usual_seeds / 10;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const auto protocol = std::make_unique<subject>(seed);
    const std::string first = full_history(*protocol, seed);
    // Holes of all sizes in a random order, so that the next run's objects are ordered otherwise.
    std::vector<std::vector<char>> clutter(2000);
    for (std::vector<char>& each : clutter) {
      each.resize(1 + (random() % 1500), static_cast<char>(random()));
    }
    std::ranges::shuffle(clutter, random);
    clutter.resize(clutter.size() / 2);
    const bool same = full_history(*protocol, seed) == first;
    INFO("seed " << seed);
    REQUIRE(same);
    distinct.insert(first);
  }
  CHECK(distinct.size() == seeds);
}

} // namespace
} // namespace deployments
