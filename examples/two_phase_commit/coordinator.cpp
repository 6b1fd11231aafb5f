#include "decision_log.hpp"
#include "programs.hpp"
#include "protocols.hpp"

#include <launcher/launcher.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <utility>
#include <vector>

namespace two_phase_commit {
namespace {

constexpr std::size_t transfers_at_once = 8;

struct coordinator {
  decision_log log;
  cq::tcp::node node;
  cq::options limits;
};

/// Receives the vote of `Store<I>`. Anything but `Yes` adds to `objections`.
template <std::size_t I, class Endpoint> auto count_vote(Endpoint s, std::string& objections) {
  return std::move(s).offer([](Yes, auto next) { return next; },
                            [&](No, auto next) {
                              objections += "; Store<" + std::to_string(I) + "> lacks the money";
                              return next;
                            },
                            [&](cq::crashed<Store<I>> gone, auto next) {
                              objections += std::string{"; "} + gone.cause.what();
                              return next;
                            });
}

/// Yields the outcome, in words.
cq::role<std::string> coordinate(cq::endpoint<Transfer, Coordinator> s, decision_log& log,
                                 std::array<Prepare, Stores::size> requests) {
  std::string objections;
  auto asked = co_await std::move(s).scatter(requests);
  auto heard_one = co_await count_vote<0>(std::move(asked), objections);
  auto heard_two = co_await count_vote<1>(std::move(heard_one), objections);
  auto heard_all = co_await count_vote<2>(std::move(heard_two), objections);

  // The decision is on the disk before any store hears it.
  const bool committed =
      co_await cq::offload([&] { return log.decide(requests[0].transfer, objections.empty()); });
  if (committed) {
    co_return co_await std::move(heard_all).send<Commit>().close(std::string{"committed"});
  }
  const std::string outcome =
      "aborted" + (objections.empty() ? "; a store asked before it was decided" : objections);
  co_return co_await std::move(heard_all).send<Abort>().close(outcome);
}

cq::role<> answer(cq::endpoint<Inquiry, Coordinator> s, decision_log& log) {
  auto arrived = co_await std::move(s).offer();
  if (!arrived.is<Ask>()) {
    co_return co_await arrived.take<cq::crashed<Asker>>().next.close();
  }
  auto [ask, next] = arrived.take<Ask>();
  // If the transfer is undecided, this aborts it. Only to look would let `coordinate` commit later.
  const bool committed =
      co_await cq::offload([&log, id = ask.transfer] { return log.decide(id, false); });
  if (committed) {
    co_return co_await std::move(next).send<Commit>().close();
  }
  co_return co_await std::move(next).send<Abort>().close();
}

/// Reads a change for each store. The requests have no transfer yet.
std::array<Prepare, Stores::size> parse(const std::string& line) {
  std::array<Prepare, Stores::size> requests{};
  std::istringstream words{line};
  std::int64_t sum = 0;
  for (Prepare& each : requests) {
    words >> each.change;
    sum += each.change;
  }
  if (std::string more; !words || words >> more || sum != 0) {
    throw std::invalid_argument{"a transfer is three whole numbers that add up to 0, not: " + line};
  }
  return requests;
}

cq::task<> transfer(coordinator& own, std::string line) {
  auto requests = parse(line);
  const std::int64_t id = co_await cq::offload([&] { return own.log.begin(); });
  for (Prepare& each : requests) {
    each.transfer = id;
  }
  const auto start = std::chrono::steady_clock::now();
  auto s = co_await own.node.connect<Transfer, Coordinator>(
      own.limits, cq::tcp::routing{}.fail_if_unreachable());
  const std::string outcome = co_await coordinate(std::move(s), own.log, requests);
  const auto took = (std::chrono::steady_clock::now() - start) / std::chrono::milliseconds{1};
  example::say("Coordinator",
               "transfer " + std::to_string(id) + " (" + std::to_string(took) + " ms) " + outcome);
}

cq::task<std::optional<std::string>> next_line(cq::mutex& input) {
  const auto held = co_await input.lock();
  std::string line;
  const bool read = co_await cq::offload([&] { return !std::getline(std::cin, line).fail(); });
  co_return read ? std::optional{line} : std::nullopt;
}

cq::task<int> keep_transferring(coordinator& own, cq::mutex& input) {
  int code = 0;
  while (const std::optional<std::string> line = co_await next_line(input)) {
    code |= co_await example::exit_code("Coordinator", transfer(own, *line));
  }
  co_return code;
}

cq::task<int> transfer_all(coordinator& own) {
  cq::mutex input;
  std::vector<cq::task<int>> tasks;
  tasks.reserve(transfers_at_once);
  for (std::size_t i = 0; i < transfers_at_once; ++i) {
    tasks.push_back(keep_transferring(own, input));
  }
  const std::vector<int> codes = co_await cq::all(std::move(tasks));
  own.node.drain();
  co_return std::ranges::max(codes);
}

} // namespace

int run_coordinator(const cq::tcp::config& settings, const std::string& file) {
  cq::thread_pool pool{1};
  // Each of the coordinator's waits is for a role that may crash, so no timeout kills a session.
  coordinator own{decision_log{file}, cq::tcp::node{settings},
                  cq::options{}.timeout(settings.setup_timeout)};
  example::say("Coordinator",
               "listens at " + std::get<0>(pool.run(own.node.listen<Coordinator>())));
  const auto play = [&](cq::endpoint<Inquiry, Coordinator> s) {
    return answer(std::move(s), own.log);
  };
  return std::get<0>(
      pool.run(transfer_all(own), own.node.serve<Inquiry, Coordinator>(play, own.limits)));
}

} // namespace two_phase_commit
