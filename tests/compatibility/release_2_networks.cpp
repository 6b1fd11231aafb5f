// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>
#include <support/scratch.hpp>

#include <colloquy/cluster.hpp>
#include <colloquy/tcp.hpp>

#include <chrono>
#include <memory>
#include <span>
#include <string>
#include <utility>

namespace release_2_networks {

namespace cq = colloquy;
namespace tcp = cq::tcp;

struct Asker;
struct Taker;
struct Gift {
  int n;
};
struct Giving : cq::protocol<cq::roles<Asker, Taker>, cq::msg<Asker, Taker, Gift>> {};

cq::task<> give(tcp::node& own) {
  auto s = co_await own.connect<Giving, Asker>();
  (void)co_await std::move(s).send<Gift>(7).close();
}

cq::role<int> take_gift(cq::endpoint<Giving, Taker> s) {
  auto [gift, end] = co_await std::move(s).recv();
  co_return co_await std::move(end).close(gift.n);
}

cq::task<int> take(tcp::node& own) {
  co_return co_await take_gift(co_await own.accept<Giving, Taker>());
}

TEST_CASE("addresses on one host") {
  const std::string kind = GENERATE("unix", "shm");
  const scratch_folder folder;
  const auto settings = tcp::config::load<Giving>(folder.write(
      "deploy.toml", "socket_mode = '0660'\nroles.Taker.address = '" + kind + ":taker'"));
  CHECK(settings.socket_mode == std::filesystem::perms{0660});
  tcp::node asker{settings};
  tcp::node taker{settings};
  CHECK(std::get<0>(cq::thread_pool{1}.run(take(taker), give(asker))) == 7);
}

/// Overrides all that can be, and lets nothing through.
class dead_line : public tcp::byte_stream {
  void open(tcp::completion done) override { done(); }
  void read(std::span<std::byte> /*into*/, tcp::completion done) override {
    done.fail("no dial tone", tcp::setback::refused);
  }
  void write(std::span<const std::byte> from, tcp::completion done) override {
    done(std::error_code{}, from.size());
  }
  void close() noexcept override {}
  void end_writing() noexcept override {}
  std::size_t try_write(std::span<const std::byte> /*first*/,
                        std::span<const std::byte> /*second*/) noexcept override {
    return 0;
  }
  [[nodiscard]] std::string distrust(std::string_view /*role*/) const override { return {}; }
};

class dead_network : public tcp::network {
  std::unique_ptr<tcp::byte_stream> dial(const std::string& /*address*/) override {
    return std::make_unique<dead_line>();
  }
  std::unique_ptr<tcp::listener> listen(const std::string& address,
                                        tcp::reception arrivals) override {
    arrivals.admit(std::make_unique<dead_line>(), "nobody");
    arrivals.fail("no exchange for " + address);
    return std::make_unique<tcp::listener>();
  }
  void poll() noexcept override {}
};

TEST_CASE("a network of one's own") {
  const scratch_folder folder;
  auto settings =
      tcp::config::load<Giving>(folder.write("deploy.toml", "roles.Taker.address = 'line:42'"),
                                {{"line", std::make_shared<dead_network>()}});
  settings.log = [](std::string_view /*line*/) {};
  tcp::node own{settings};
  cq::thread_pool pool{1};
  CHECK_THROWS_WITH(pool.run(give(own)), mentions("no dial tone"));
  CHECK_THROWS_WITH(pool.run(take(own)), mentions("no exchange for 42"));
}

cq::task<> simulated_gift(std::size_t& incidents) {
  using namespace std::chrono_literals;
  tcp::config settings;
  settings.roles["Taker"].address = "taker:1";
  cq::testing::cluster net{cq::testing::hazards{.crashes = false, .most_incidents = 0}};
  net.add("asker", settings, give);
  net.add_server(
      "taker", settings, [](tcp::node& own) { return own.serve<Giving, Taker>(take_gift); },
      cq::testing::ending::drain);
  net.cause({.kind = cq::testing::mishap::freeze, .node = "taker", .at = 0ms, .lasts = 1s});
  co_await net.run();
  incidents += net.history().size();
}

TEST_CASE("a simulated deployment") {
  std::size_t incidents = 0;
  CHECK(cq::testing::explore([&] { return simulated_gift(incidents); },
                             {.schedules = 3, .faults = {}})
            .passed());
  CHECK(incidents == 3);
}

} // namespace release_2_networks
