// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/tcp.hpp>

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <utility>

namespace release_2_services {

namespace cq = colloquy;
namespace tcp = cq::tcp;
using namespace std::chrono_literals;

struct Client;
struct Server;

namespace before {
struct Order {
  int count;
};
struct Shop : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Order>> {};
} // namespace before

namespace after {
struct Order {
  int count;
  std::optional<int> discount;
};
struct Shop : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Order>> {};
} // namespace after

cq::task<> order_twice(tcp::node& own, std::string address) {
  auto called = co_await own.connect<before::Shop, Client>(
      cq::options{}.deadline(1h),
      tcp::routing{}.at<Server>(address).metadata("tenant", "7").fail_if_unreachable());
  (void)co_await std::move(called).send<before::Order>(1).close();
  auto met = co_await own.join<before::Shop, Client>("table 12", cq::options{},
                                                     tcp::routing{}.at<Server>(address));
  (void)co_await std::move(met).send<before::Order>(2).close();
}

cq::task<> note_order(cq::endpoint<after::Shop, Server> s, std::map<int, std::string>& seen) {
  const tcp::peer_info who = tcp::peer_of<Client>(s);
  const auto& notes = tcp::metadata_of(s);
  std::string line = tcp::key_of(s) + (notes.contains("tenant") ? notes.at("tenant") : "");
  line += tcp::time_left(s) ? ", in time" : "";
  line += who.connected && who.address.starts_with("127.") && who.names.empty() && !who.user &&
                  !who.process
              ? ""
              : ", from a stranger";
  auto [order, end] = co_await std::move(s).recv();
  seen[order.count + order.discount.value_or(0)] = line;
  (void)co_await std::move(end).close();
}

TEST_CASE("a service of release 2") {
  tcp::config settings;
  settings.roles["Server"].address = "127.0.0.1:0";
  settings.look_up_interval = 1s;
  settings.limits.waiting_joins = 1;
  settings.app["own"] = "value";
  cq::thread_pool pool{1};
  tcp::node server{settings};
  tcp::node client{tcp::config{}};
  std::map<int, std::string> seen;
  const auto how =
      tcp::serving{}.admit([](const tcp::peer_info& who, const tcp::metadata_map& /*said*/) {
        return who.connected ? tcp::verdict{true} : tcp::verdict::refuse("who is there?");
      });

  const auto [address] = pool.run(server.listen<Server>());
  auto serving = pool.spawn(server.serve<after::Shop, Server>(
      [&](auto s) { return note_order(std::move(s), seen); }, cq::options{}, how));
  pool.run(order_twice(client, address));
  server.drain();
  serving.join();
  CHECK(seen == std::map<int, std::string>{{1, "7, in time"}, {2, "table 12"}});
  CHECK_THAT(server.metrics(),
             mentions("colloquy_sessions_total{protocol=\"Shop\",outcome=\"closed\"} 2\n"));
}

} // namespace release_2_services
