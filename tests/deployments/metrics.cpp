#include "lines.hpp"

#include <colloquy/testing.hpp>
#include <node/node_metrics.hpp>

namespace pair_tests {
namespace {

/// The value of the series, or "none".
std::string sample(const std::string& page, const std::string& series) {
  const std::size_t start = page.find("\ncolloquy_" + series + " ");
  const std::size_t value = start == std::string::npos ? start : page.find("} ", start) + 2;
  return start == std::string::npos ? "none" : page.substr(value, page.find('\n', value) - value);
}

TEST_CASE("a node counts its sessions, their durations, its bytes, connections and refusals") {
  lines net{.delay = 1ms};
  std::string at_first;
  std::string meanwhile;
  std::string client_page;
  std::string server_page;
  std::size_t carried = 0;
  simulate_well([&]() -> cq::task<> {
    cq::tcp::config settings = deployed();
    settings.log = [](std::string_view /*line*/) {};
    const std::unique_ptr<node> client = net.make_node(settings);
    const std::unique_ptr<node> server = net.make_node(settings, 2);
    const auto how = cq::tcp::serving{}.admit(
        [](const auto& /*who*/, const auto& said) { return said.empty(); });
    const auto unwelcome = cq::tcp::routing{}.metadata("any", "");
    const auto calls = [&]() -> cq::task<> {
      co_await cq::sleep(1ms);
      at_first = server->metrics();
      co_await attempt(client->connect<PingPong, A>({}, unwelcome));
      (void)co_await ping(*client, 1);
      auto lasting = co_await client->connect<PingPong, A>();
      co_await cq::sleep(700ms);
      meanwhile = server->metrics();
      std::move(lasting).cancel();
      co_await cq::sleep(10ms);
      client_page = client->metrics();
      server_page = server->metrics();
      carried = net.bytes_carried;
      server->drain();
    };
    co_await cq::all(server->serve<PingPong, B>(ponger, {}, how), calls());
  });

  const std::string protocol = "{protocol=\"PingPong\"";
  CHECK(sample(at_first, "sessions_total" + protocol + ",outcome=\"closed\"}") == "0");
  CHECK(sample(meanwhile, "sessions_running" + protocol + "}") == "1");
  for (const std::string& page : {client_page, server_page}) {
    CHECK(sample(page, "sessions_total" + protocol + ",outcome=\"closed\"}") == "1");
    CHECK(sample(page, "sessions_total" + protocol + ",outcome=\"cancelled\"}") == "1");
    CHECK(sample(page, "sessions_running" + protocol + "}") == "0");
    CHECK(sample(page, "session_duration_seconds_bucket" + protocol + ",le=\"0.5\"}") == "1");
    CHECK(sample(page, "session_duration_seconds_bucket" + protocol + ",le=\"1\"}") == "2");
    CHECK(sample(page, "session_duration_seconds_count" + protocol + "}") == "2");
    CHECK_THAT(sample(page, "session_duration_seconds_sum" + protocol + "}"), mentions("0.70"));
    CHECK(std::stoul(sample(page, "bytes_total{direction=\"sent\"}")) +
              std::stoul(sample(page, "bytes_total{direction=\"received\"}")) ==
          carried);
  }
  CHECK(sample(client_page, "sessions_total" + protocol + ",outcome=\"handshake_failed\"}") == "1");
  CHECK(sample(server_page, "refusals_total{reason=\"admit\"}") == "1");
  CHECK(sample(client_page, "connections_open{side=\"dialled\"}") == "1");
  CHECK(sample(server_page, "connections_total{side=\"accepted\"}") == "1");
  CHECK(sample(server_page, "connections_open{side=\"dialled\"}") == "0");
}

struct Fragile : protocol<roles<A, cq::may_crash<B>>, cq::or_crash<msg<B, A, Pong>>> {};

TEST_CASE("each node counts a crash, and the crashed role's node an eviction") {
  lines net{.delay = 1ms};
  std::string at_first;
  std::string survivors_page;
  std::string victims_page;
  simulate_well([&]() -> cq::task<> {
    const std::unique_ptr<node> survivor = net.make_node(deployed());
    const std::unique_ptr<node> victim = net.make_node(deployed());
    const auto oversleep = [&]() -> cq::task<> {
      co_await attempt(doze(co_await victim->accept<Fragile, B>()));
    };
    const auto give_up = [&]() -> cq::task<> {
      co_await cq::sleep(1ms);
      at_first = victim->metrics();
      const cq::options limits = cq::options{}.timeout(1s);
      co_await cq::testing::play(co_await survivor->connect<Fragile, A>(limits));
    };
    co_await cq::all(oversleep(), give_up());
    co_await cq::sleep(10ms);
    survivors_page = survivor->metrics();
    victims_page = victim->metrics();
  });

  const std::string crashes = R"(crashes_total{protocol="Fragile",role="B"})";
  const std::string sessions = R"(sessions_total{protocol="Fragile",outcome=)";
  CHECK(sample(at_first, crashes) == "0");
  CHECK(sample(survivors_page, crashes) == "1");
  CHECK(sample(victims_page, crashes) == "1");
  CHECK(sample(survivors_page, R"(crashes_total{protocol="Fragile",role="A"})") == "none");
  CHECK(sample(survivors_page, sessions + R"("closed"})") == "1");
  CHECK(sample(victims_page, sessions + R"("evicted"})") == "1");
  CHECK(sample(victims_page, sessions + R"("closed"})") == "0");
}

TEST_CASE("a node that was frozen for too long counts an eviction") {
  std::string page;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("A", deployed(), [](node& own) -> cq::task<> {
      co_await cq::testing::play(co_await own.connect<Fragile, A>());
    });
    net.add("B", deployed(), [&](node& own) -> cq::task<> {
      co_await attempt(doze(co_await own.accept<Fragile, B>()));
      page = own.metrics();
    });
    net.cause({mishap::freeze, "B", "", 100ms, 60s});
  });
  CHECK(went.problem == "");
  CHECK(sample(page, R"(sessions_total{protocol="Fragile",outcome="evicted"})") == "1");
}

TEST_CASE("a protocol's name stays text in the metrics") {
  cq::detail::node_metrics counts;
  counts.of_protocol(0, "a\"} 1\nb\\").on_start();
  CHECK(sample(counts.page(), R"(sessions_running{protocol="a\"} 1\\x0ab\\"})") != "none");
}

} // namespace
} // namespace pair_tests
