// Written against the first release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/asio.hpp>
#include <colloquy/tcp.hpp>
#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>
#include <colloquy/transport.hpp>

#include <release_1.hpp>

#include <asio/io_context.hpp>
#include <asio/steady_timer.hpp>

#include <unistd.h>

namespace release_1 {

/// Travels by its codec.
class Item {
public:
  Item(const char* name) : name_{name} {} // NOLINT(*-explicit-*)
  [[nodiscard]] const std::string& name() const { return name_; }

private:
  std::string name_;
};

} // namespace release_1

template <> struct colloquy::tcp::codec<release_1::Item> {
  static std::string encode(const release_1::Item& item) { return item.name(); }
  static release_1::Item decode(const std::string& name) { return name.c_str(); }
};

namespace release_1 {

namespace cq = colloquy;
using namespace std::chrono_literals;

struct Buyer;
struct Shop;
struct Order {
  Item item;
};
struct Price {
  int cents;
};
struct Leave {};
struct Shopping
    : cq::protocol<
          cq::roles<Buyer, Shop>,
          cq::rec<"next", cq::choice<Buyer,
                                     cq::seq<cq::msg<Buyer, Shop, Order>,
                                             cq::msg<Shop, Buyer, Price>, cq::again<"next">>,
                                     cq::msg<Buyer, Shop, Leave>>>> {};
using Buying = cq::endpoint<Shopping, Buyer>;
using Selling = cq::endpoint<Shopping, Shop>;

cq::role<int> buy(Buying s) {
  Order tea{"tea"};
  auto [first, next] = co_await std::move(s).send(cq::take(tea)).recv<Price>().within(1min);
  Price second{};
  s = co_await std::move(next).send_to<Shop, Order>("coffee").recv(second);
  co_return co_await std::move(s).send<Leave>().close(first.cents + second.cents);
}

cq::role<> sell(Selling s) {
  co_return co_await std::move(s).serve(
      [](Order order, Selling::after<Order> next) {
        return std::move(next).send<Price>(static_cast<int>(order.item.name().size()));
      },
      [](Leave, Selling::after<Leave> end) { return std::move(end).close(); });
}

cq::role<> sell_inline(Selling s) {
  for (;;) {
    auto arrived = co_await std::move(s).offer();
    if (arrived.is<Leave>()) {
      co_return co_await arrived.take<Leave>().next.close();
    }
    const int cents = co_await cq::offload([] { return 5; });
    s = co_await arrived.take<Order>().next.send<Price>(cents);
  }
}

cq::task<int> visit_shop() {
  auto [buyer, shop] = cq::open<Shopping>();
  co_return std::get<0>(co_await cq::all(buy(std::move(buyer)), sell_inline(std::move(shop))));
}

TEST_CASE("a session with each option") {
  const auto counted = std::make_shared<cq::counters>();
  const auto kept = std::make_shared<cq::recorder>();
  const auto live = std::make_shared<cq::live_sessions>();
  const std::stop_source stop;
  auto [buyer, shop] = cq::open<Shopping>(cq::options{}
                                              .timeout(1min)
                                              .timeout<Shop, Buyer>(1min)
                                              .deadline(1h)
                                              .capacity(2)
                                              .stop_token(stop.get_token())
                                              .observe(counted)
                                              .observe(kept)
                                              .observe(live));
  cq::thread_pool pool{2};
  CHECK(std::get<0>(pool.run(cq::spread, buy(std::move(buyer)), sell(std::move(shop)))) == 9);
  CHECK(counted->read().closed == 1);
  CHECK_THAT(kept->mermaid(), mentions("Order"));
  CHECK_THAT(kept->chrome_trace(), mentions("traceEvents"));
  CHECK(live->dump().empty());
}

cq::task<std::string> who_cancelled() {
  auto [buyer, shop] = cq::open<Shopping>();
  const std::stop_token killed = buyer.stop_token();
  std::move(shop).cancel("closed today");
  const cq::result<int> bought = co_await cq::as_result(buy(std::move(buyer)));
  co_return killed.stop_requested() && bought.error().code() == cq::errc::cancelled
      ? bought.error().origin()
      : "";
}

TEST_CASE("cancelling a session and a task") {
  cq::thread_pool pool;
  CHECK(std::get<0>(pool.run(who_cancelled())) == cq::role_name<Shop>);
  auto sleeper = pool.spawn(cq::as_task(cq::sleep(1h)));
  CHECK(!sleeper.done());
  sleeper.cancel("wake up");
  CHECK_THROWS_AS(sleeper.join(), cq::session_error);
}

cq::task<int> visit_after_a_timer() {
  asio::steady_timer timer{co_await cq::this_executor(), 0s};
  co_await timer.async_wait(cq::use_task);
  co_return co_await visit_shop();
}

TEST_CASE("inside an Asio program") {
  asio::io_context context;
  int spent = 0;
  cq::async_spawn(context, visit_after_a_timer(),
                  [&](const std::exception_ptr& /*failure*/, int cents) { spent = cents; });
  context.run();
  CHECK(spent == 10);
}

cq::task<> leave_at_once(cq::transport::peer<Shopping, Buyer> remote) {
  if (remote.can_send<Leave>() && !remote.must_receive() && !remote.ended()) {
    co_await remote.send(Leave{});
    co_await remote.close();
  }
}

TEST_CASE("simulating with a transport and with a played role") {
  CHECK(cq::testing::simulate([]() -> cq::task<> {
          auto [buyer, shop] = cq::open<Shopping>();
          co_await cq::all(leave_at_once(cq::transport::peer{std::move(buyer)}),
                           cq::testing::play(std::move(shop), [] { return Price{1}; }));
        }).problem.empty());
  const cq::testing::scenario visit = []() -> cq::task<> { (void)co_await visit_shop(); };
  const cq::testing::report found =
      cq::testing::explore(visit, {.first_seed = 5,
                                   .schedules = 1,
                                   .faults = {cq::testing::fault::lost_link},
                                   .max_turns = 1000,
                                   .observers = {}});
  CHECK((found.passed() && found.failures.empty() && found.uncovered.empty() && found.runs > 1));
  CHECK_THAT(found.summary(), mentions("0 failed"));
  const cq::testing::outcome went = cq::testing::simulate(
      visit, {.seed = 2, .injected = cq::testing::fault::exception, .after_step = 0});
  CHECK_THROWS_AS(std::rethrow_exception(went.thrown), cq::testing::injected_exception);
  CHECK((went.tried.seed == 2 && went.steps == 1 && went.elapsed == 0s));
}

cq::task<int> buy_then_drain(cq::tcp::node& own, cq::tcp::node& shop) {
  const int spent = co_await buy(co_await own.connect<Shopping, Buyer>());
  shop.drain();
  co_return spent;
}

cq::tcp::config shop_on_loopback() {
  const auto id = static_cast<unsigned>(getpid());
  cq::tcp::config settings;
  settings.roles["Shop"].address = "127." + std::to_string(1 + (id >> 16U)) + "." +
                                   std::to_string((id >> 8U) & 255U) + "." +
                                   std::to_string(id & 255U) + ":7001";
  return settings;
}

TEST_CASE("over TCP") {
  cq::thread_pool pool{1};
  cq::tcp::node buyer{shop_on_loopback()};
  cq::tcp::node shop{shop_on_loopback()};
  CHECK(shop.backend() != cq::tcp::backend::automatic);
  const auto [spent, served] =
      pool.run(buy_then_drain(buyer, shop),
               shop.serve<Shopping, Shop>(sell, {},
                                          cq::tcp::serving{}.max_sessions(2).on_failure(
                                              [](const std::exception_ptr& /*failure*/) {})));
  CHECK(spent == 9);
  CHECK((served.completed == 1 && served.failed == 0));
}

namespace stored = release_1_stored;

cq::task<int> place_an_order(cq::tcp::node& own) {
  stored::checkout_states::BuyerSendsPlaceOrLeave s =
      co_await own.connect<stored::Checkout, stored::Buyer>();
  auto [bill, next] = co_await std::move(s).send<stored::Place>(std::vector<int>(3)).recv();
  (void)co_await std::move(next).send<stored::Leave>().close();
  co_return bill.value;
}

cq::task<> bill_one_buyer(cq::tcp::node& own) {
  auto s = co_await own.accept<stored::Checkout, stored::Shop>();
  (void)co_await std::move(s).serve(
      [](const stored::Place& order, auto next) {
        return std::move(next).template send<stored::Bill>(static_cast<int>(order.items.size()));
      },
      [](stored::Leave, auto end) { return std::move(end).close(); });
}

TEST_CASE("a stored header over TCP") {
  cq::thread_pool pool{1};
  cq::tcp::node buyer{shop_on_loopback()};
  cq::tcp::node shop{shop_on_loopback()};
  CHECK(std::get<0>(pool.run(place_an_order(buyer), bill_one_buyer(shop))) == 3);
}

TEST_CASE("a stored configuration") {
  const auto read = cq::tcp::config::load<Shopping>(COLLOQUY_STORED "/release_1.toml");
  CHECK(read.backend == cq::tcp::backend::epoll);
  CHECK(std::tuple{read.busy_poll, read.setup_timeout, read.handshake_timeout, read.peer_timeout,
                   read.linger} == std::tuple{50us, 20s, 3s, 1500ms, 1s});
  CHECK((read.allow_plaintext && read.share_exception_text));
  const cq::tcp::limits_config& limits = read.limits;
  CHECK(std::vector{limits.message_size, limits.nesting, limits.channel_buffer, limits.node_buffer,
                    limits.connections, limits.pending_handshakes, limits.half_joined_sessions} ==
        std::vector<std::size_t>{2 << 20, 10, 64 << 10, 1 << 30, 11, 12, 13});
  CHECK(read.tls.key == COLLOQUY_STORED "/shop.key");
  CHECK_THROWS_AS(cq::tcp::config::load(COLLOQUY_STORED "/release_1.scr"), cq::tcp::config_error);
  CHECK(read.roles.at("Shop").listen == "[::]:7001");
}

} // namespace release_1
