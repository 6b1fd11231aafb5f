#include <support/cast.hpp>

#include <colloquy/testing.hpp>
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

struct Ask : protocol<roles<A, cq::may_crash<B>>, msg<A, B, Ping>, cq::or_crash<msg<B, A, Pong>>> {
};

TEST_CASE("observers see a crash") {
  const auto kept = std::make_shared<cq::recorder>();
  const auto live = std::make_shared<cq::live_sessions>();
  const auto counted = std::make_shared<cq::counters>();
  auto [a, b] = cq::open<Ask>(cq::options{}.observe(kept).observe(live).observe(counted));
  std::move(b).cancel("no\nmore");
  CHECK_THAT(live->dump(), mentions("  A must send Ping to B, since "));
  CHECK_THAT(live->dump(), mentions("  B crashed "));
  CHECK_THAT(live->dump(), mentions(" ago: session Ask lost B: B cancelled it: no\\x0amore\n"));
  CHECK(counted->read().closed == 0);

  cq::thread_pool{1}.run(cq::testing::play(std::move(a)));
  CHECK(live->dump().empty());
  CHECK(counted->read().closed == 1);
  CHECK(counted->read().killed.empty());
  CHECK(counted->read().crashed == std::map<errc, std::uint64_t>{{errc::cancelled, 1}});
  CHECK_THAT(kept->mermaid(),
             mentions("  Note over s1r1: session Ask lost B#58; B cancelled it#58; no#92;x0amore\n"
                      "  s1r0-xs1r1: Ping\n"
                      "  s1r1-->>s1r0: crashed#60;B#62;\n"
                      "  Note over s1r0,s1r1: closed\n"));
  const auto events = nlohmann::json::parse(kept->chrome_trace()).at("traceEvents");
  REQUIRE(events.size() == 8);
  CHECK_THAT(events[4].at("name").get<std::string>(), mentions("lost B"));
  CHECK(events[4].at("tid") == 2);
  CHECK(!events[4].contains("s"));
  CHECK(events[6].at("name") == "receive crashed<B> from B");
  CHECK(events[6].at("tid") == 1);
}

} // namespace tracing_tests
