// Messages that do not leave their node.

#include "awkward.hpp"
#include "wire.hpp"

#include <types/journey.hpp>

#include <shop.pb.h>

#include <boost/circular_buffer.hpp>
#include <boost/container/small_vector.hpp>

namespace staying_tests {

using namespace awkward;

using Everything =
    std::tuple<AnonymousUnion, OnlyAUnion, AnonymousStruct, Greedy, Greedier, HoldsAny, HoldsJson,
               HoldsSized, DefaultedReference, CArray, FromVariant, FromOptional, FromTuple,
               LikeATuple, Endless<0>*, Circular, Viewed, shop::Item>;

struct Relay : protocol<roles<A, B, C>, msg<A, B, Everything>, msg<A, B, HoldsJson>,
                        msg<A, B, Circular>, msg<B, C, Ping>> {};

cq::task<> give(cq::endpoint<Relay, A> s, Everything all) {
  (void)co_await std::move(s).send(std::move(all)).send<HoldsJson>(7).send<Circular>().close();
}

cq::task<> pass_on(cq::endpoint<Relay, B> s) {
  HoldsJson held;
  auto next = co_await std::move(s).recv(std::ignore).recv(held).recv(std::ignore);
  (void)co_await std::move(next).send<Ping>(held.value.get<int>()).close();
}

cq::task<> play_both(cq::tcp::node& node) {
  auto [a, b] = co_await node.connect<Relay, A, B>();
  auto giving = give(std::move(a), Everything{});
  co_await cq::all(std::move(giving), pass_on(std::move(b)));
}

cq::task<> play_last(cq::tcp::node& node, Ping& into) {
  auto s = co_await node.accept<Relay, C>();
  (void)co_await std::move(s).recv(into).close();
}

TEST_CASE("any type may pass between the roles of one node") {
  Ping arrived;
  CHECK(run_across(play_both, [&](cq::tcp::node& node) { return play_last(node, arrived); }).ok);
  CHECK(arrived.n == 7);
}

// Looking for endpoints ends, and finds none.
static_assert(!cq::detail::places_in<Everything>.visible && !cq::detail::places_in<Pimpl>.visible &&
              !cq::detail::places_in<Endless<0>>.visible);

TEST_CASE("a label that stays in its node is described as release 1 described it") {
  CHECK(described_shape<ConstReference>() == "(str)");
  CHECK(described_shape<boost::circular_buffer<int>>() == "[i32]");
  CHECK(described_shape<std::set<int, bool (*)(int, int)>>() == "[i32]");
  CHECK(described_shape<boost::container::small_vector<int, 8>>() == "local");
  CHECK(described_shape<shop::Item>() == "local");
  CHECK(described_shape<CArray>() == "local");
  CHECK(described_shape<Pimpl>() == "local");
  CHECK(described_shape<Endless<0>>() == "local");
}

TEST_CASE("a Protocol Buffers message that leaves its node asks for the header") {
  CHECK(refusal<std::vector<shop::Order>>() ==
        "Order is a Protocol Buffers message; include <colloquy/protobuf.hpp>");
}

cq::task<nlohmann::json> echo(cq::endpoint<Carry<nlohmann::json>, B> s) {
  auto [value, next] = co_await std::move(s).recv();
  auto proof = co_await std::move(next).close(value);
  co_return proof.value();
}

cq::task<nlohmann::json> handle(cq::endpoint<Carry<nlohmann::json>, B> s) {
  std::optional<cq::endpoint<Carry<nlohmann::json>, B>::after<nlohmann::json>> rest;
  nlohmann::json got = co_await std::move(s).offer([&](nlohmann::json value, auto next) {
    rest.emplace(std::move(next));
    return value;
  });
  (void)co_await std::move(*rest).close();
  co_return got;
}

TEST_CASE("a result is not wrapped in a list by a constructor that takes one") {
  for (const auto receiver : {echo, handle}) {
    auto [a, b] = cq::open<Carry<nlohmann::json>>();
    const auto results = cq::thread_pool{1}.run(std::move(a).send<nlohmann::json>(5).close(),
                                                receiver(std::move(b)));
    CHECK(std::get<1>(results).dump() == "5");
  }
}

/// Is destroyed after any static that a test makes, as a global node is.
const struct reads_at_exit {
  ~reads_at_exit() {
    if (known != nullptr && known->description != description) {
      std::abort();
    }
  }
  mutable const cq::detail::manifest* known = nullptr;
  mutable std::string description;
} at_exit;

TEST_CASE("a protocol's manifest outlives the globals") {
  at_exit.known = &cq::detail::manifest_of<Once, A>();
  at_exit.description = at_exit.known->description;
  CHECK(at_exit.description.starts_with("protocol Once\n"));
}

} // namespace staying_tests
