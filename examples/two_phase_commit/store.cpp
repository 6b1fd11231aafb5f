#include "account.hpp"
#include "programs.hpp"
#include "protocols.hpp"

#include <launcher/launcher.hpp>

#include <array>
#include <chrono>
#include <csignal>
#include <exception>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

namespace two_phase_commit {
namespace {

struct store {
  std::string name;
  account money;
  cq::tcp::node node;
  bool doomed;
};

/// Receives the decision on a transfer, and acts on it before it closes. Yields whether it was to
/// commit.
template <class Endpoint> cq::role<bool> obey(Endpoint s, store& own, std::int64_t id) {
  auto decision = co_await std::move(s).offer();
  const bool committed = decision.template is<Commit>();
  auto end = decision.visit([](auto /*label*/, auto next) { return next; });
  if (own.doomed) {
    std::raise(SIGKILL);
  }
  co_await cq::offload([&] { own.money.settle(id, committed); });
  co_return co_await std::move(end).close(committed);
}

cq::task<bool> inquire(store& own, std::int64_t id) {
  auto s = co_await own.node.connect<Inquiry, Asker>();
  auto asked = co_await std::move(s).send<Ask>(id);
  co_return co_await obey(std::move(asked), own, id);
}

cq::restart_policy never_give_up(const store& own) {
  using namespace std::chrono_literals;
  using enum cq::errc;
  return cq::restart_policy{}
      .on(disconnected, evicted, handshake_failed, role_failed, stopped, timeout)
      .at_most(std::numeric_limits<std::size_t>::max())
      .back_off(10ms, 1s)
      .on_restart([&](const std::exception_ptr& failure) {
        try {
          std::rethrow_exception(failure);
        } catch (const std::exception& why) {
          example::say(own.name, std::string{"will ask again: "} + why.what());
        }
      });
}

/// A store that has voted `Yes` may not decide by itself, so this asks until it has an answer.
cq::task<> recover(store& own, std::int64_t id, std::string why) {
  example::say(own.name, "is in doubt about transfer " + std::to_string(id) + ": " + why);
  const cq::restart_policy policy = never_give_up(own);
  const bool committed = co_await cq::supervise(policy, [&] { return inquire(own, id); });
  const std::int64_t balance = co_await cq::offload([&] { return own.money.balance(); });
  example::say(own.name, "recovered transfer " + std::to_string(id) +
                             (committed ? " as committed" : " as aborted") + ", and has " +
                             std::to_string(balance));
}

/// Sets `prepared` if it has promised to commit.
template <class Endpoint>
cq::role<bool> vote(Endpoint s, store& own, std::optional<std::int64_t>& prepared) {
  Prepare request{};
  auto voting = co_await std::move(s).recv(request);
  // The promise is on the disk before the coordinator hears it.
  const bool able =
      co_await cq::offload([&] { return own.money.prepare(request.transfer, request.change); });
  if (!able) {
    auto refused = co_await std::move(voting).template send<No>();
    co_return co_await obey(std::move(refused), own, request.transfer);
  }
  prepared = request.transfer;
  auto promised = co_await std::move(voting).template send<Yes>();
  co_return co_await obey(std::move(promised), own, request.transfer);
}

template <class Endpoint> cq::task<> take_part(Endpoint s, store& own) {
  std::optional<std::int64_t> prepared;
  const auto played = co_await cq::as_result(vote(std::move(s), own, prepared));
  if (!played && prepared) {
    const cq::session_error& error = played.error();
    co_await recover(own, *prepared, "[" + error.code().message() + "] " + error.what());
  }
}

cq::task<> recover_all(store& own, std::vector<std::int64_t> ids) {
  for (const std::int64_t id : ids) {
    co_await recover(own, id, "it was prepared before the restart");
  }
}

template <std::size_t I> cq::task<> serve(store& own) {
  const std::vector<std::int64_t> in_doubt =
      co_await cq::offload([&] { return own.money.prepared(); });
  const std::int64_t balance = co_await cq::offload([&] { return own.money.balance(); });
  const std::string address = co_await own.node.listen<Store<I>>();
  example::say(own.name, "listens at " + address + ", and has " + std::to_string(balance));
  const auto play = [&](cq::endpoint<Transfer, Store<I>> s) {
    return take_part(std::move(s), own);
  };
  // No timeout: the wait for the decision includes the coordinator's waits for the other stores.
  co_await cq::all(cq::fail_fast, recover_all(own, in_doubt),
                   own.node.serve<Transfer, Store<I>>(play));
}

} // namespace

int run_store(const cq::tcp::config& settings, const std::string& file, std::size_t index,
              bool doomed) {
  cq::thread_pool pool{1};
  store own{"Store<" + std::to_string(index) + ">", account{file}, cq::tcp::node{settings}, doomed};
  constexpr std::array members{&serve<0>, &serve<1>, &serve<2>};
  return std::get<0>(pool.run(example::exit_code(own.name, members.at(index)(own))));
}

} // namespace two_phase_commit
