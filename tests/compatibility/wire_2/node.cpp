// Written against the second release. Every later one must build it unchanged.
//
// `serve` prints its address, and then what its roles receive. `call ADDRESS` plays one session of
// each kind there, and prints what it receives. stored/release_2.wire has what they sent each
// other.

#include <colloquy/tcp.hpp>

#include <concepts>
#include <exception>
#include <iostream>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace cq = colloquy;
namespace tcp = cq::tcp;

namespace wire_2 {

struct Client;
struct Server;
struct Get {
  std::string key;
};
struct Yes {};
struct Number {
  int value;
};

// The caller has the older version of `Store`.
namespace older {
struct Found {
  std::string value;
};
struct Store : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Get>,
                            cq::msg<Server, Client, Found>> {};
} // namespace older

struct Found {
  std::string value;
  std::optional<int> age;
};
struct Store : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Get>,
                            cq::msg<Server, Client, Found>> {};

struct Swap
    : cq::protocol<cq::roles<Client, Server>,
                   cq::par<cq::msg<Client, Server, Number>, cq::msg<Server, Client, Number>>> {};

struct Vote
    : cq::protocol<cq::roles<cq::may_crash<Client>, Server>, cq::msg<Server, Client, Number>,
                   cq::or_crash<cq::msg<Client, Server, Yes>>> {};

void say(const std::string& line) { std::cout << line << '\n' << std::flush; }

std::string shown(const std::string& text) {
  return text.size() > 20 ? std::to_string(text.size()) + " bytes" : text;
}

cq::task<> store(cq::endpoint<Store, Server> s) {
  const tcp::metadata_map& said = tcp::metadata_of(s);
  const std::string note = said.contains("tenant") ? " for tenant " + said.at("tenant") : "";
  auto [get, next] = co_await std::move(s).recv();
  say("asked for " + shown(get.key) + note);
  if (get.key == "secret") {
    std::move(next).cancel("not for you");
    co_return;
  }
  (void)co_await std::move(next).send<Found>(get.key + "!", 3).close();
}

template <class Role> cq::task<> swap(cq::endpoint<Swap, Role> s) {
  const std::string key = tcp::key_of(s);
  auto [up, down] = std::move(s).split();
  Number heard{0};
  if constexpr (std::same_as<Role, Client>) {
    auto sent = co_await std::move(up).template send<Number>(1);
    auto received = co_await std::move(down).recv(heard);
    (void)co_await cq::join(std::move(sent), std::move(received)).close();
  } else {
    auto sent = co_await std::move(down).template send<Number>(2);
    auto received = co_await std::move(up).recv(heard);
    (void)co_await cq::join(std::move(received), std::move(sent)).close();
  }
  say("swapped for " + std::to_string(heard.value) + " at " + key);
}

cq::task<> count_vote(cq::endpoint<Vote, Server> s) {
  std::optional<Yes> vote;
  (void)co_await std::move(s).send<Number>(5).recv(vote).close();
  say(vote ? "the voter agreed" : "the voter crashed");
}

cq::task<> serve(tcp::node& own) {
  say(co_await own.listen<Server>());
  co_await cq::all(own.serve<Store, Server>(store), own.serve<Swap, Server>(swap<Server>),
                   own.serve<Vote, Server>(count_vote));
}

cq::task<> get(tcp::node& own, std::string key, tcp::routing how) {
  auto s = co_await own.connect<older::Store, Client>(cq::options{}, how);
  older::Found found;
  try {
    (void)co_await std::move(s).send<Get>(key).recv(found).close();
    say("found " + shown(found.value));
  } catch (const cq::session_error& error) {
    say((error.code() == cq::errc::cancelled ? "cancelled by " : "failed at ") +
        std::string{error.origin()});
  }
}

cq::task<> call(tcp::node& own) {
  const tcp::routing plain;
  const tcp::routing tenant = tcp::routing{}.metadata("tenant", "7");
  const std::string long_key(70'000, 'x');
  co_await get(own, "tea", tenant);
  co_await get(own, "milk", plain); // This one starts early, on a promised seat.
  co_await get(own, long_key, plain);
  co_await get(own, "secret", plain);

  auto voter = co_await own.connect<Vote, Client>();
  auto [motion, undecided] = co_await std::move(voter).recv();
  say("abstains on " + std::to_string(motion.value));
  std::move(undecided).cancel("abstains");

  co_await swap(co_await own.join<Swap, Client>("table 12"));
}

} // namespace wire_2

int main(int argc, char** argv) try {
  const bool serves = argc == 2 && std::string_view{argv[1]} == "serve";
  if (!serves && argc != 3) {
    std::cerr << "usage: serve | call ADDRESS\n";
    return 2;
  }
  tcp::config settings;
  settings.roles["Server"].address = serves ? "127.0.0.1:0" : argv[2];
  cq::thread_pool pool{1};
  tcp::node own{settings};
  pool.run(serves ? wire_2::serve(own) : wire_2::call(own));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
