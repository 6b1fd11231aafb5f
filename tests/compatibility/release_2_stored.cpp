// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/cluster.hpp>
#include <colloquy/tcp.hpp>
#include <colloquy/transport.hpp>
#include <release_2.hpp>

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace release_2_stored {

namespace tcp = cq::tcp;
using namespace std::chrono_literals;

static_assert(cq::awaitable_work<cq::task<>> && cq::mailbox_item<Say> &&
              cq::run_option<cq::fail_fast_t>);

TEST_CASE("a stored configuration of release 2") {
  const auto read = tcp::config::load(COLLOQUY_STORED "/release_2.toml");
  CHECK(read.socket_mode == std::filesystem::perms{0660});
  CHECK(read.look_up_interval == 7s);
  CHECK(read.limits.waiting_joins == 14);
  CHECK(read.roles.at("Buyer").certificate_name == "*");
  const tcp::role_config& shop = read.roles.at("Shop");
  CHECK(shop.address == "10.0.0.7:7001,shop.example.org:7001");
  CHECK(shop.listen == "127.0.0.1:0");
  CHECK(shop.certificate_name == "shop.example.org,spiffe://example.org/shop");
  CHECK(read.roles.at("Bank").address == "unix:/run/shop/bank");
  CHECK(read.roles.at("Cache").address == "shm:/run/shop/cache");
  CHECK(read.app.at("name") == "corner shop");
  CHECK(read.app.at("opening.hours") == "9,17");
}

cq::task<> greet(tcp::node& own, int& visits) {
  chat_states::ClientSplits s = co_await own.connect<Chat, Client>();
  auto [up, down] = std::move(s).split();
  chat_states::ClientStrandToServerEnds said = co_await std::move(up).send<Say>("hello");
  auto [welcome, heard] = co_await std::move(down).recv();
  chat_states::ClientAwaitsBye rest = cq::join(std::move(said), std::move(heard));
  (void)co_await std::move(rest).recv(std::ignore).close();
  visits = welcome.visits;
}

/// Plays the Server with steps that are checked at run time.
cq::task<> welcome(cq::endpoint<Chat, Server> s) {
  using peer = cq::transport::peer<Chat, Server>;
  peer whole{std::move(s)};
  CHECK(whole.must_split());
  std::vector<peer> strands = std::move(whole).split();
  int size = 0;
  co_await strands.at(0).receive([&](const Say& say) { size = static_cast<int>(say.text.size()); });
  Welcome answer{"welcome", size};
  co_await strands.at(1).send(cq::take(answer));
  CHECK(strands.at(1).must_join());
  peer rest = peer::join(std::move(strands));
  co_await rest.send(Bye{});
  co_await rest.close();
}

cq::task<> chat_in_a_cluster(int& visits, std::size_t& bytes_to_server) {
  tcp::config settings;
  settings.roles["Server"].address = "server:1";
  cq::testing::cluster net{cq::testing::hazards{.resets = false,
                                                .partitions = false,
                                                .freezes = true,
                                                .crashes = false,
                                                .restarts = false,
                                                .spared = {"client"},
                                                .most_incidents = 1,
                                                .longest_gap = 10,
                                                .longest_delay = 1ms,
                                                .longest_outage = 10ms}};
  net.add("client", settings, [&](tcp::node& own) { return greet(own, visits); });
  net.add_server("server", settings,
                 [](tcp::node& own) { return own.serve<Chat, Server>(welcome); });
  net.on_read([&](const cq::testing::transfer& read) {
    const bool inwards = read.from == "client" && read.to == "server" && read.at >= 0s;
    bytes_to_server += inwards ? read.bytes.size() : 0;
  });
  co_await net.run();
}

TEST_CASE("a stored header of release 2 in a cluster") {
  int visits = 0;
  std::size_t bytes = 0;
  CHECK(cq::testing::simulate([&] { return chat_in_a_cluster(visits, bytes); }).problem.empty());
  CHECK(visits == 5);
  CHECK(bytes > 0);

  const cq::testing::incident cut{.kind = cq::testing::mishap::one_way,
                                  .node = "client",
                                  .peer = "server",
                                  .lasts = cq::testing::incident::endless};
  CHECK_THAT(cut.summary(), mentions("server"));
}

cq::task<int> await_parcel(delivery_states::BuyerAwaitsParcel s) {
  auto [parcel, end] = co_await std::move(s).recv();
  (void)co_await std::move(end).close();
  co_return parcel.value;
}

TEST_CASE("a stored header with several senders") {
  auto [buyer, shop, north, south] = cq::open<Delivery>();
  const auto results = cq::thread_pool{1}.run(
      await_parcel(std::move(buyer)),
      std::move(shop).send_to<North, Rest>().send_to<South, Ship>().close(),
      std::move(north).offer(
          [](Ship, auto next) { return std::move(next).send(Parcel{1}).close(); },
          [](Rest, auto end) { return std::move(end).close(); }),
      std::move(south).offer(
          [](Ship, auto next) { return std::move(next).send(Parcel{2}).close(); },
          [](Rest, auto end) { return std::move(end).close(); }));
  CHECK(std::get<0>(results) == 2);
}

} // namespace release_2_stored
