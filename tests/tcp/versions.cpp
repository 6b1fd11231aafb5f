// Nodes whose protocols have one name, and are not the same.

#include "players.hpp"

#include <list>
#include <map>
#include <optional>
#include <variant>

namespace version_tests {

struct Done {};

namespace v1 {
struct Tag {
  std::string name;
};
struct Tree {
  int value;
  std::vector<Tree> below;
};
struct Put {
  std::string text;
  std::map<int, std::variant<int, Tag>> tags;
  std::optional<std::optional<Tree>> tree;
};
struct Store : protocol<roles<A, B>, choice<A, msg<A, B, Put>, msg<A, B, Quit>>, msg<B, A, Tag>> {};
} // namespace v1

namespace v2 {
struct Tag {
  std::string title; // renamed
  std::optional<std::vector<int>> marks{};
};
struct Tree {
  int value;
  std::vector<Tree> below;
  std::optional<int> weight{};
};
struct Put {
  std::string text;
  std::map<int, std::variant<int, Tag>> tags;
  std::optional<std::optional<Tree>> tree;
  std::optional<std::string> note{};
  std::optional<int> more{};
};
// The labels come in another order, and so have other numbers.
struct Store : protocol<roles<A, B>, choice<A, msg<A, B, Quit>, msg<A, B, Put>>, msg<B, A, Tag>> {};
} // namespace v2

template <class Store, class Put, class Tag> cq::task<Tag> put(node& own, Put sent) {
  auto s = co_await own.connect<Store, A>();
  auto [tag, end] = co_await std::move(s).send(cq::take(sent)).recv();
  (void)co_await std::move(end).close();
  co_return std::move(tag);
}

template <class Store, class Put, class Tag>
cq::task<> keep(cq::endpoint<Store, B> s, Put& kept, Tag answer) {
  auto offered = co_await std::move(s).offer();
  auto [got, next] = std::move(offered).template take<Put>();
  kept = std::move(got);
  (void)co_await std::move(next).send(cq::take(answer)).close();
}

TEST_CASE("a message may gain or lose trailing optional fields, at any depth") {
  deployment net{"epoll"};
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  // The later calls start early, and the last has a string that comes in fragments.
  const std::array<std::size_t, 3> sizes{3, 3, 300'000};

  SECTION("a new server") {
    v2::Put kept;
    auto serving = pool.spawn(b.serve<v2::Store, B>(
        [&](auto s) { return keep(std::move(s), kept, v2::Tag{"ok", {{1, 2}}}); }));
    for (const std::size_t size : sizes) {
      const v1::Put sent{
          std::string(size, 'x'), {{1, 5}, {2, v1::Tag{"t"}}}, v1::Tree{1, {{2, {{3, {}}}}}}};
      CHECK(std::get<0>(pool.run(put<v1::Store, v1::Put, v1::Tag>(a, sent))).name == "ok");
      CHECK((kept.text == sent.text && !kept.note && !kept.more &&
             std::get<int>(kept.tags.at(1)) == 5));
      CHECK((std::get<v2::Tag>(kept.tags.at(2)).title == "t" &&
             !std::get<v2::Tag>(kept.tags.at(2)).marks));
      const v2::Tree tree = kept.tree.value_or(std::nullopt).value_or(v2::Tree{});
      CHECK((tree.below.at(0).below.at(0).value == 3 && !tree.below.at(0).weight));
    }
  }

  SECTION("a new client") {
    v1::Put kept;
    auto serving = pool.spawn(
        b.serve<v1::Store, B>([&](auto s) { return keep(std::move(s), kept, v1::Tag{"ok"}); }));
    for (const std::size_t size : sizes) {
      const v2::Put sent{"text",
                         {{2, v2::Tag{"t", {{7}}}}, {3, 9}},
                         v2::Tree{1, {{2, {}, 4}, {3, {}}}, 5},
                         std::string(size, 'x'),
                         6};
      const auto [answer] = pool.run(put<v2::Store, v2::Put, v2::Tag>(a, sent));
      CHECK((answer.title == "ok" && !answer.marks));
      CHECK((kept.text == "text" && std::get<v1::Tag>(kept.tags.at(2)).name == "t" &&
             std::get<int>(kept.tags.at(3)) == 9));
      CHECK(kept.tree.value_or(std::nullopt).value_or(v1::Tree{}).below.at(1).value == 3);
    }
  }
}

template <class Dialled, class Served> outcome meet() {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto accepting = pool.spawn(b.accept<Served, B>());
  return std::get<0>(pool.run(attempt(a.connect<Dialled, A>())));
}

namespace before {
struct Pay {
  int account;
  int cents;
  unsigned urgent : 1;
};
struct Bank : protocol<roles<A, B>, msg<A, B, std::list<Pay>>> {};
struct Asks : protocol<roles<A, B>, msg<A, B, Ping>, msg<B, A, Pong>> {};
struct Relay : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>, msg<C, A, v1::Tag>> {};
} // namespace before

namespace later {
struct Pay {
  int cents;
  int account;
  unsigned urgent : 1;
};
struct Bank : protocol<roles<A, B>, msg<A, B, std::list<Pay>>> {};
struct Asks
    : protocol<roles<A, B>, choice<A, msg<A, B, Quit>, seq<msg<A, B, Ping>, msg<B, A, Pong>>>> {};
struct Relay
    : protocol<
          roles<A, B, C>,
          choice<A, seq<msg<A, B, Quit>, msg<B, C, Done>>, seq<msg<A, B, Ping>, msg<B, C, Ping>>>,
          msg<C, A, v2::Tag>> {};
} // namespace later

TEST_CASE("fields in another order are refused") {
  const outcome told = meet<before::Bank, later::Bank>();
  check_killed(told, cq::errc::handshake_failed, "B");
  CHECK_THAT(told.what,
             mentions("its field account is number 1 in the sender's version and number 2"));
}

template <class Bank> cq::task<> pay(node& own) {
  auto s = co_await own.connect<Bank, A>();
  using payments = std::conditional_t<std::same_as<Bank, before::Bank>, std::list<before::Pay>,
                                      std::list<later::Pay>>;
  (void)co_await std::move(s).template send<payments>().close();
}

template <class Bank> cq::task<> book(cq::endpoint<Bank, B> s) {
  (void)co_await std::move(s).recv(std::ignore).close();
}

TEST_CASE("a node that serves both orders gives each caller its own") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto serving = pool.spawn(b.serve<before::Bank, B>(book<before::Bank>),
                            b.serve<later::Bank, B>(book<later::Bank>));
  for (int round = 0; round < 3; ++round) {
    CHECK(std::get<0>(pool.run(attempt(pay<before::Bank>(a)))).what == "");
  }
  for (int round = 0; round < 3; ++round) {
    CHECK(std::get<0>(pool.run(attempt(pay<later::Bank>(a)))).what == "");
  }
}

TEST_CASE("a role may learn to receive a label before its peer learns to send it") {
  CHECK(meet<before::Asks, later::Asks>().ok);
  CHECK_THAT((meet<later::Asks, before::Asks>().what),
             mentions("A may send Quit to B, whose version does not have it"));
}

template <class Asks> cq::task<std::string> ask(node& own) {
  auto s = co_await own.connect<Asks, A>();
  auto end = co_await std::move(s).template send<Ping>().recv(std::ignore);
  std::string address = cq::tcp::peer_of<B>(end).address;
  (void)co_await std::move(end).close();
  co_return address;
}

template <class Asks> cq::task<> answer(cq::endpoint<Asks, B> s) {
  auto offered = co_await std::move(s).offer();
  auto [ping, next] = std::move(offered).template take<Ping>();
  (void)co_await std::move(next).template send<Pong>(ping.n).close();
}

TEST_CASE("callers go on to a version that suits once their own is no longer served") {
  deployment net{"epoll"};
  net.shared.setup_timeout = 5s;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto old = pool.spawn(attempt(b.serve<before::Asks, B>(answer<before::Asks>)));
  auto fresh = pool.spawn(b.serve<later::Asks, B>(answer<later::Asks>));
  pool.run(ask<before::Asks>(a));
  old.cancel();
  old.join();
  CHECK(std::get<0>(pool.run(attempt(ask<before::Asks>(a)))).what == "");
}

TEST_CASE("a replica whose version does not suit is skipped") {
  deployment net{"epoll"};
  const std::string first = net.shared.roles["B"].address;
  const std::string second = net.shared.roles["C"].address;
  net.shared.roles["B"].address = first + "," + second;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node old{net.of("B")};
  node fresh{net.of("B")};
  pool.run(old.listen<B>());
  pool.run(fresh.listen<B>());
  auto serving = pool.spawn(old.serve<before::Asks, B>(answer<before::Asks>),
                            fresh.serve<later::Asks, B>(answer<later::Asks>));
  while (!mentions("B at " + first + " is down: the two nodes have different versions")
              .match(net.log())) {
    CHECK(std::get<0>(pool.run(ask<later::Asks>(a))) == second);
  }
  CHECK(std::get<0>(pool.run(ask<later::Asks>(a))) == second);
}

template <class Relay> cq::task<> relay_as_a(node& own) {
  auto s = co_await own.connect<Relay, A>();
  (void)co_await std::move(s).template send<Ping>(7).recv(std::ignore).close();
}

template <class Relay> cq::task<> relay_as_b(node& own) {
  auto s = co_await own.accept<Relay, B>();
  auto offered = co_await std::move(s).offer();
  auto [ping, next] = std::move(offered).template take<Ping>();
  (void)co_await std::move(next).template send<Ping>(ping.n + 1).close();
}

template <class Relay, class Tag> cq::task<int> relay_as_c(node& own) {
  auto s = co_await own.accept<Relay, C>();
  auto offered = co_await std::move(s).offer();
  auto [ping, next] = std::move(offered).template take<Ping>();
  Tag tag{"done"};
  (void)co_await std::move(next).send(cq::take(tag)).close();
  co_return ping.n;
}

TEST_CASE("three nodes work together exactly if the whole mix of their versions is safe") {
  const unsigned upgraded = GENERATE(range(1U, 7U));
  const bool new_a = (upgraded & 1U) != 0;
  const bool new_b = (upgraded & 2U) != 0;
  const bool new_c = (upgraded & 4U) != 0;
  INFO("A " << new_a << ", B " << new_b << ", C " << new_c);
  deployment net{"epoll"};
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  node c{net.of("C")};
  auto second =
      pool.spawn(attempt(new_b ? relay_as_b<later::Relay>(b) : relay_as_b<before::Relay>(b)));
  auto third = pool.spawn(new_c ? relay_as_c<later::Relay, v2::Tag>(c)
                                : relay_as_c<before::Relay, v1::Tag>(c));
  const auto [told] =
      pool.run(attempt(new_a ? relay_as_a<later::Relay>(a) : relay_as_a<before::Relay>(a)));
  // A new B is safe with an old C for as long as A is old.
  if (new_a) {
    CHECK(told.code == cq::errc::handshake_failed);
    CHECK_THAT(told.what, mentions(new_b ? "B may send Done to C" : "A may send Quit to B"));
    third.cancel();
    CHECK_THROWS(third.join());
  } else {
    REQUIRE(told.what == "");
    CHECK(std::get<0>(third.join()) == 8);
  }
  second.cancel();
  second.join(); // It refers to its node.
}

// The new branch has two roles talk that never did: in Fan, B and C, and in Chain, A and C.
namespace before {
struct Fan : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<A, C, Ping>> {};
struct Chain : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>> {};
} // namespace before
namespace later {
struct Fan
    : protocol<roles<A, B, C>, choice<A, seq<msg<A, B, Ping>, msg<A, C, Ping>>,
                                      seq<msg<A, B, Quit>, msg<A, C, Quit>, msg<B, C, Quit>>>> {};
struct Chain
    : protocol<roles<A, B, C>, choice<A, seq<msg<A, B, Ping>, msg<B, C, Ping>>,
                                      seq<msg<A, B, Quit>, msg<B, C, Quit>, msg<A, C, Quit>>>> {};
} // namespace later

template <class P, class Role> cq::task<> pass_pings(node& own) {
  auto s = co_await own.accept<P, Role>();
  auto offered = co_await std::move(s).offer();
  auto [ping, next] = std::move(offered).template take<Ping>();
  if constexpr (std::same_as<Role, B> && cq::detail::type_name<P> == "Chain") {
    (void)co_await std::move(next).template send<Ping>().close();
  } else {
    (void)co_await std::move(next).close();
  }
}

cq::task<> fan_out(node& own) {
  auto s = co_await own.connect<before::Fan, A>();
  (void)co_await std::move(s).send<Ping>().send<Ping>().close();
}

cq::task<> start_chain(node& own) {
  auto s = co_await own.connect<before::Chain, A>();
  (void)co_await std::move(s).send<Ping>().close();
}

TEST_CASE("versions may differ in which roles talk to each other") {
  const unsigned upgraded = GENERATE(range(1U, 4U));
  const bool new_b = (upgraded & 1U) != 0;
  const bool new_c = (upgraded & 2U) != 0;
  INFO("B " << new_b << ", C " << new_c);
  deployment net{"epoll"};
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  node c{net.of("C")};
  SECTION("a link that only one expects") {
    CHECK_NOTHROW(pool.run(cq::fail_fast, fan_out(a),
                           new_b ? pass_pings<later::Fan, B>(b) : pass_pings<before::Fan, B>(b),
                           new_c ? pass_pings<later::Fan, C>(c) : pass_pings<before::Fan, C>(c)));
  }
  SECTION("another tree of invitations") {
    CHECK_NOTHROW(
        pool.run(cq::fail_fast, start_chain(a),
                 new_b ? pass_pings<later::Chain, B>(b) : pass_pings<before::Chain, B>(b),
                 new_c ? pass_pings<later::Chain, C>(c) : pass_pings<before::Chain, C>(c)));
  }
}

} // namespace version_tests
