#include "tour.hpp"

#include <colloquy/cluster.hpp>
#include <colloquy/tcp.hpp>
#include <support/loopback.hpp>
#include <support/pipes.hpp>
#include <support/scratch.hpp>

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <tuple>
#include <variant>
#include <vector>

namespace tour {

class Celsius {
public:
  explicit Celsius(double degrees = 0) : degrees_{degrees} {}
  [[nodiscard]] double degrees() const { return degrees_; }
  bool operator==(const Celsius&) const = default;

private:
  double degrees_;
};

} // namespace tour

template <> struct colloquy::tcp::codec<tour::Celsius> {
  static double encode(const tour::Celsius& heat) { return heat.degrees(); }
  static tour::Celsius decode(double degrees) { return tour::Celsius{degrees}; }
};

namespace tour {

enum class Colour : std::uint8_t { red, green };

/// A field of each kind that has its own code on the wire.
struct Parcel {
  std::tuple<bool, char, signed char, std::uint16_t, std::int64_t, float, double> numbers;
  Colour colour;
  std::chrono::milliseconds age;
  std::string note;
  std::vector<std::byte> blob;
  std::vector<bool> flags;
  std::array<short, 2> corner;
  std::set<int> primes;
  std::map<std::string, std::optional<unsigned>> counts;
  std::variant<std::monostate, int, std::string> either;
  Celsius heat;

  bool operator==(const Parcel&) const = default;
};
struct Post : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Parcel>> {};

namespace {

cq::task<> post_it(cq::tcp::node& from, const Parcel& parcel) {
  auto s = co_await from.connect<Post, Client>();
  (void)co_await std::move(s).send(parcel).close();
}

cq::task<Parcel> collect(cq::tcp::node& at) {
  auto s = co_await at.accept<Post, Server>();
  auto [parcel, last] = co_await std::move(s).recv();
  (void)co_await std::move(last).close();
  co_return std::move(parcel);
}

cq::task<int> ask_then_drain(cq::tcp::node& from, cq::tcp::node& host) {
  const int sum = co_await client(co_await from.connect<Adder, Client>());
  host.drain();
  co_return sum;
}

/// `serve` must keep the endpoint, which this touches only when its task has started.
cq::role<> borrowing_server(Serving&& s) { co_return co_await server(std::move(s)); }

cq::task<int> ask_once(cq::tcp::node& from) {
  co_return co_await client(co_await from.connect<Adder, Client>());
}

cq::task<> simulated_sum(cq::tcp::config deployment) {
  cq::testing::cluster net;
  net.add("caller", deployment, ask_once);
  net.add_server("host", deployment,
                 [](cq::tcp::node& host) { return host.serve<Adder, Server>(server); });
  co_await net.run();
}

} // namespace

void over_tcp(cq::thread_pool& pool) {
  const scratch_folder folder;
  const auto deployment = cq::tcp::config::load<Adder>(folder.write(
      "tour.toml", "[roles.Server]\naddress = \"" + own_loopback_host() + ":7001\"\n"));
  cq::tcp::node caller{deployment};
  cq::tcp::node host{deployment};

  const Parcel parcel{{true, '\xe9', -3, 4, -5, 6.5F, 7.5},
                      Colour::green,
                      std::chrono::milliseconds{8},
                      "nine",
                      {std::byte{10}},
                      {true, false},
                      {11, 12},
                      {13, 17},
                      {{"some", 18U}, {"none", std::nullopt}},
                      "twenty",
                      Celsius{21}};
  expect(std::get<0>(pool.run(collect(host), post_it(caller, parcel))) == parcel, "a parcel");

  const auto [sum, totals] =
      pool.run(ask_then_drain(caller, host), host.serve<Adder, Server>(server));
  expect(sum == 5 && totals.completed == 1, "serve");

  const auto piped = cq::tcp::config::load<Adder>(
      folder.write("piped.toml", "roles.Server.address = 'pipe:server'"),
      {{"pipe", std::make_shared<pipe_network>()}});
  cq::tcp::node near{piped};
  cq::tcp::node far{piped};
  expect(std::get<0>(pool.run(ask_then_drain(near, far), far.serve<Adder, Server>(server))) == 5,
         "a network of one's own");

  const auto other = cq::tcp::config::load<Adder>(
      folder.write("other.toml", "roles.Server.address = 'pipe:other'"),
      {{"pipe", std::make_shared<pipe_network>()}});
  cq::tcp::node guest{other};
  cq::tcp::node lender{other};
  expect(std::get<0>(pool.run(ask_then_drain(guest, lender),
                              lender.serve<Adder, Server>(borrowing_server))) == 5,
         "serve with a reference");

  expect(cq::testing::simulate([&] { return simulated_sum(deployment); }).problem.empty(),
         "a cluster");
}

} // namespace tour
