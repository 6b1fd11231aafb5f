#include "lines.hpp"

#include <node/meter.hpp>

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

TEST_CASE("a protocol's name stays text in the metrics") {
  cq::detail::meter counts;
  counts.of_protocol(0, "a\"} 1\nb\\").on_start();
  CHECK(sample(counts.page(), R"(sessions_running{protocol="a\"} 1\\x0ab\\"})") != "none");
}

} // namespace
} // namespace pair_tests
