// Random protocols with roles that may crash, on random clusters. Each seed is one session.

#include "seeds.hpp"

#include <support/catch.hpp>
#include <support/crash_oracle.hpp>

#include <colloquy/cluster.hpp>
#include <session/causes.hpp>

#include <iostream>
#include <map>
#include <memory>

namespace crash_runs {
namespace {

template <class... Labels> std::vector<wire_label> wire_forms(type_list<Labels...> /*labels*/) {
  return {wire_label_of<Labels, !std::is_same_v<Labels, cq::chosen<nobody>>>()...};
}

struct networked_subject : subject {
  explicit networked_subject(std::uint64_t seed) : subject{seed, true} {}
  manifest described{kind, wire_forms(slip_labels{})};
};

/// Nodes with a reliable role are neither frozen nor crashed, and those roles do no wrong. But any
/// two nodes may be parted.
class deployment {
public:
  deployment(const networked_subject& played, std::uint64_t seed)
      : seen{played}, protocol_{played}, random_{seed} {
    cast_roles();
    configure();
    allowed_.longest_delay = one_in(8) ? 0ms : 1ms;
    allowed_.longest_gap = std::size_t{20} * played.roles * played.roles << below(4);
    allowed_.longest_outage = one_in(3) ? 100ms : 1000ms;
    allowed_.spared = {"clock"};
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      if (is_reliable(name_of(node))) {
        allowed_.spared.push_back(name_of(node));
      }
    }
  }

  cq::task<> perform() {
    cq::testing::cluster net{allowed_};
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      const auto main = [this, node](cq::tcp::node& own) {
        return node == caller_ ? call(own) : answer(own, node);
      };
      net.add_server(name_of(node), config_, main);
    }
    net.add("clock", config_, [this](cq::tcp::node& /*own*/) { return await_end(); });
    co_await net.run();
    history = net.history();
  }

  [[nodiscard]] bool is_reliable(const std::string& name) const {
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      if (name_of(node) == name) {
        return !protocol_.described.may_all_crash(nodes_[node].roles);
      }
    }
    return false;
  }

  [[nodiscard]] bool has_reliable_caller() const { return is_reliable(name_of(caller_)); }

  [[nodiscard]] std::string story() const {
    std::string told;
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      told += name_of(node) + (node == caller_ ? " calls as" : " plays");
      for (const std::size_t role : nodes_[node].roles) {
        told += " " + protocol_.described.roles[role];
      }
      told += "\n";
    }
    for (const cq::testing::incident& each : history) {
      told += each.summary() + "\n";
    }
    return told + failures;
  }

  run seen;
  std::vector<cq::testing::incident> history;
  std::string failures;          ///< To join.
  bool times_marked_out = false; ///< Waits for a marked role have timeouts.
  bool times_all_out = false;

  [[nodiscard]] bool is_undisturbed() const {
    return history.empty() && !times_marked_out && !times_all_out;
  }

private:
  struct site {
    std::vector<std::size_t> roles;
    settings limits{};
  };

  static std::string name_of(std::size_t node) { return "node" + std::to_string(node); }
  std::size_t below(std::size_t limit) { return random_() % limit; }
  bool one_in(std::size_t count) { return below(count) == 0; }

  void cast_roles() {
    for (std::size_t role = 0; role < protocol_.roles; ++role) {
      const std::size_t node = role >= 2 && one_in(6) ? below(nodes_.size()) : nodes_.size();
      nodes_.resize(std::max(nodes_.size(), node + 1));
      nodes_[node].roles.push_back(role);
      config_.roles[protocol_.described.roles[role]].address = name_of(node) + ":7000";
      habits& ways = seen.habit[role];
      ways.seed = static_cast<std::uint32_t>(random_());
      ways.leaves_at = protocol_.view.may_crash(role) && one_in(6) ? below(8) : none;
      ways.dozes_at = below(16);
      ways.dozes_for = 1ms * below(one_in(4) ? 80 : 4);
      ways.long_messages = one_in(16);
    }
    caller_ = below(nodes_.size());
  }

  void configure() {
    config_.setup_timeout = 400ms;
    config_.peer_timeout = 480ms;
    config_.handshake_timeout = 300ms;
    config_.linger = 600ms;
    if (one_in(4)) {
      config_.limits.channel_buffer = 1024;
    }
    times_marked_out = one_in(2);
    times_all_out = one_in(20);
    const protocol_view& view = protocol_.view;
    for (site& each : nodes_) {
      each.limits.capacity = one_in(3) ? 1 + below(3) : 0;
      each.limits.timeout = times_all_out ? duration{1ms * (10 + below(50))} : unlimited;
      for (const lane& end : view.lanes) {
        if (times_marked_out && end.way == direction::send && view.may_crash(end.role)) {
          each.limits.channel_timeouts.push_back(
              {view.roles[end.role], view.roles[end.peer], 1ms * (2 + below(50))});
        }
      }
    }
  }

  [[nodiscard]] casting cast(std::size_t node) const {
    return {&protocol_.described, nodes_[node].roles, nodes_[node].limits,
            [this](const settings& chosen, const std::vector<bool>& local) -> session& {
              return protocol_.layout.open(chosen, local);
            }};
  }

  cq::task<> play_all(session& joined, std::size_t node) {
    std::vector<cq::task<>> all;
    for (const std::size_t role : nodes_[node].roles) {
      all.push_back(seen.play({&joined.port_of(role), 0}));
    }
    co_await cq::all(std::move(all));
  }

  cq::task<> call(cq::tcp::node& own) {
    if (std::exchange(has_called_, true)) {
      co_return;
    }
    try {
      auto asking = connect_session(own.colloquy_state(), cast(caller_));
      session* const joined = co_await std::move(asking);
      co_await play_all(*joined, caller_);
    } catch (const cq::session_error& failed) {
      failures += std::string{failed.what()} + "\n";
    }
    call_is_over_ = true;
  }

  cq::task<> answer(cq::tcp::node& own, std::size_t node) {
    auto serving = serve_sessions(
        own.colloquy_state(), cast(node),
        {[this, node](session& joined) { return play_all(joined, node); }, 2,
         [this](const std::exception_ptr& failure) { failures += text_of(failure) + "\n"; }});
    (void)co_await std::move(serving);
  }

  // The others go on when the caller has died, and may not have begun by then. The run is endless
  // if a role waits for ever.
  cq::task<> await_end() {
    const auto is_playing = [](const diary& each) { return each.begun > 0 && !each.over; };
    do {
      co_await cq::sleep(50ms);
    } while (!call_is_over_ && has_called_);
    for (int looks = 0; looks < 25 && !std::ranges::all_of(seen.diaries, &diary::over); ++looks) {
      co_await cq::sleep(50ms);
    }
    while (std::ranges::any_of(seen.diaries, is_playing)) {
      co_await cq::sleep(50ms);
    }
  }

  const networked_subject& protocol_;
  std::mt19937_64 random_;
  std::vector<site> nodes_;
  std::size_t caller_ = 0;
  cq::tcp::config config_;
  cq::testing::hazards allowed_;
  bool has_called_ = false;
  bool call_is_over_ = false;
};

/// How the session went; empty if nothing excuses that.
std::string_view fate_of(const deployment& went, const oracle& judged) {
  const std::vector<diary>& diaries = went.seen.diaries;
  const protocol_view& view = went.seen.protocol.view;
  if (judged.closed && std::ranges::all_of(diaries, &diary::closed)) {
    return "closed, with all roles";
  }
  const auto is_innocent_victim = [](const diary& each) { return !each.closed && !each.left; };
  if (went.is_undisturbed() && std::ranges::any_of(diaries, is_innocent_victim)) {
    return "";
  }
  bool reliable_closed = true;
  bool reliable_began = false;
  std::string errors = went.failures;
  for (std::size_t role = 0; role < diaries.size(); ++role) {
    if (!view.may_crash(role)) {
      reliable_closed = reliable_closed && diaries[role].closed;
      reliable_began = reliable_began || diaries[role].begun > 0;
      errors += diaries[role].error ? diaries[role].error->what() : "";
    }
  }
  if (reliable_closed) {
    return "closed, without some";
  }
  if (!reliable_began && !went.history.empty() && !went.has_reliable_caller()) {
    return "never begun, for the loss of its caller";
  }
  if (errors.find("has lost a message") != std::string::npos) {
    return "killed, for a lost message";
  }
  const bool parted = std::ranges::any_of(went.history, [&](const cq::testing::incident& each) {
    return went.is_reliable(each.node) && went.is_reliable(each.peer);
  });
  if (parted) {
    return reliable_began ? "killed, for a failure between reliable nodes"
                          : "never begun, for a failure between reliable nodes";
  }
  return went.times_all_out && errors.find("timed out") != std::string::npos
             ? "killed, for a timeout on a reliable role"
             : "";
}

struct totals {
  std::map<std::string_view, std::size_t> fates;
  std::size_t branches = 0;
};

/// Empty if all is well.
std::string judge_seed(const networked_subject& protocol, std::uint64_t seed, totals* sum) {
  deployment went{protocol, seed};
  const auto outcome = cq::testing::simulate([&] { return went.perform(); }, {seed});
  const oracle judged{went.seen, went.is_undisturbed()};
  const std::string_view fate = fate_of(went, judged);
  if (sum != nullptr) {
    ++sum->fates[fate];
    sum->branches += judged.crashes_found;
  }
  const std::string problem =
      outcome.problem + judged.complaints + (fate.empty() ? "nothing excuses this\n" : "");
  return problem.empty() ? "" : problem + judged.story() + went.story();
}

TEST_CASE("random crashes leave the survivors a run of the protocol or kill them for a reason") {
  using deployments::seeds_per_protocol;
  const deployments::seed_range seeds;
  std::unique_ptr<networked_subject> protocol;
  totals sum;
  std::size_t failed = 0;
  for (std::uint64_t seed = seeds.first; seed < seeds.end && failed < 5; ++seed) {
    if (!protocol || seed % seeds_per_protocol == 0) {
      protocol = std::make_unique<networked_subject>(seed / seeds_per_protocol);
    }
    const std::string problem = deployments::judge_with_heap(
        [&](bool counts) { return judge_seed(*protocol, seed, counts ? &sum : nullptr); });
    if (!problem.empty()) {
      ++failed;
      FAIL_CHECK("seed " << seed << ":\n" << problem);
    }
  }
  for (const auto& [fate, count] : sum.fates) {
    std::cout << count << " " << fate << "\n";
  }
  std::cout << sum.branches << " crash branches were taken\n";
  // The generator must not decay into one that tries nothing.
  if (const std::uint64_t runs = seeds.end - seeds.first; runs >= deployments::usual_seeds) {
    CHECK(sum.fates["closed, without some"] > runs / 10);
    CHECK(sum.branches > runs / 10);
  }
}

TEST_CASE("crashes are survived in protocols that the classic rules refuse") {
  const std::uint64_t seed = GENERATE(291'821U, 292'789U, 808'440U, 863'027U, 948'540U);
  const networked_subject protocol{seed / deployments::seeds_per_protocol};
  REQUIRE(bool{check(protocol.maker.written, rules::classic).problem});
  CHECK(judge_seed(protocol, seed, nullptr) == "");
}

// Only a sanitizer can tell if that touches the node.
TEST_CASE("a call may be withdrawn from a party that has outlived its node") {
  constexpr std::uint64_t seed = 1192;
  CHECK(judge_seed(networked_subject{seed / deployments::seeds_per_protocol}, seed, nullptr) == "");
}

} // namespace
} // namespace crash_runs
