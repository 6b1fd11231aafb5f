#pragma once

// A client and a server, for the tests that need no more.

#include <support/cast.hpp>

#include <colloquy/cluster.hpp>

#include <algorithm>
#include <string>

namespace pair_tests {

using cq::errc;
using cq::tcp::node;
using cq::testing::cluster;
using cq::testing::hazards;
using cq::testing::incident;
using cq::testing::mishap;
using moment = std::chrono::nanoseconds;

inline moment virtual_time() { return cq::detail::now().time_since_epoch(); }

inline cq::tcp::config deployed() {
  cq::tcp::config made;
  made.roles["B"].address = "server:7001";
  made.roles["C"].address = "third:7001";
  return made;
}

/// Only delays and cuts, of at most a millisecond.
inline hazards calm() { return {.most_incidents = 0, .longest_delay = 1ms}; }

inline cq::task<int> ping(node& own, int rounds) {
  co_return co_await pinger(co_await own.connect<PingPong, A>(), rounds);
}
inline cq::task<int> ping_thrice(node& own) { return ping(own, 3); }
inline cq::task<cq::tcp::served> serve_pongs(node& own) { return own.serve<PingPong, B>(ponger); }

inline cq::task<> run_cluster(hazards allowed, std::function<void(cluster&)> set_up,
                              std::vector<incident>* history) {
  cluster net{std::move(allowed)};
  set_up(net);
  co_await net.run();
  if (history != nullptr) {
    *history = net.history();
  }
}

/// One run of the cluster that `set_up` fills.
inline cq::testing::outcome simulate_cluster(std::uint64_t seed, const hazards& allowed,
                                             const std::function<void(cluster&)>& set_up,
                                             std::vector<incident>* history = nullptr) {
  return cq::testing::simulate([&] { return run_cluster(allowed, set_up, history); }, {seed});
}

inline void add_pair(cluster& net) {
  net.add("client", deployed(), ping_thrice);
  net.add_server("server", deployed(), serve_pongs);
}

/// How and when a role ended.
struct ending_seen {
  outcome told;
  moment at{};
};

template <class Work> cq::task<> note_ending(Work work, ending_seen& seen) {
  seen.told = co_await attempt(std::move(work));
  seen.at = virtual_time();
}

} // namespace pair_tests
