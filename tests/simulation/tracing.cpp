#include <support/cast.hpp>

#include <colloquy/tracing.hpp>

#include <nlohmann/json.hpp>

namespace tracing_tests {

using cq::errc;

void run_once(const cq::options& limits) {
  auto [a, b] = cq::open<Once>(limits);
  cq::thread_pool{2}.run(cq::spread, send_once(std::move(a), 42), receive_once(std::move(b)));
}

TEST_CASE("a run is drawn without its payloads") {
  const auto kept = std::make_shared<cq::recorder>();
  run_once(cq::options{}.observe(kept));
  CHECK(kept->mermaid() == "sequenceDiagram\n"
                           "  participant s1r0 as A\n"
                           "  participant s1r1 as B\n"
                           "  Note over s1r0,s1r1: opened Once\n"
                           "  s1r0->>s1r1: Ping\n"
                           "  Note over s1r0,s1r1: closed\n");
  const auto events = nlohmann::json::parse(kept->chrome_trace()).at("traceEvents");
  REQUIRE(events.size() == 7);
  CHECK(events[4].at("name") == "send Ping to B");
  CHECK(events[5].at("name") == "receive Ping from A");
  CHECK(events[5].at("tid") == 2);
  CHECK(events[4].at("ts") <= events[5].at("ts"));
}

TEST_CASE("a caption shows a payload and a full recorder says so") {
  const auto caption = [](const cq::event& happened) -> std::string {
    const Ping* const ping = happened.message<Ping>();
    return ping != nullptr && happened.message<Pong>() == nullptr ? std::to_string(ping->n) : "";
  };
  const auto kept = std::make_shared<cq::recorder>(caption, 2);
  run_once(cq::options{}.observe(kept));
  CHECK_THAT(kept->mermaid(),
             mentions(": Ping (42)\n  Note over s1r0: 2 more events were left out\n"));
}

TEST_CASE("the reason for a kill stays text") {
  const auto kept = std::make_shared<cq::recorder>();
  auto [a, b] = cq::open<Once>(cq::options{}.observe(kept));
  std::move(a).cancel("\"};<b>\n\\\xff");
  CHECK_THAT(kept->mermaid(), mentions("#34;#125;#59;#60;b#62;#92;x0a#92;"));
  const auto last = nlohmann::json::parse(kept->chrome_trace()).at("traceEvents").back();
  CHECK_THAT(last.at("name").get<std::string>(), mentions("cancelled it: \"};<b>\\x0a\\"));
}

TEST_CASE("a session is listed until it ends") {
  const auto live = std::make_shared<cq::live_sessions>();
  const auto counted = std::make_shared<cq::counters>();
  auto [a, b] = cq::open<Once>(cq::options{}.observe(live).observe(counted));
  CHECK_THAT(live->dump(), mentions("  B waits to receive Ping from A, since "));
  std::move(b).cancel("enough");
  CHECK(live->dump().empty());
  CHECK(counted->read().killed == std::map<errc, std::uint64_t>{{errc::cancelled, 1}});
}

} // namespace tracing_tests
