// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/colloquy.hpp>

#include <tuple>

namespace release_2_par {

namespace cq = colloquy;

struct Left;
struct Right;
struct Offer {
  int price;
};
struct Swap : cq::protocol<cq::roles<Left, Right>,
                           cq::par<cq::msg<Left, Right, Offer>, cq::msg<Right, Left, Offer>>> {};

cq::role<int> left(cq::endpoint<Swap, Left> s) {
  using Start = cq::endpoint<Swap, Left>;
  std::tuple<Start::strand<0>, Start::strand<1>> strands = std::move(s).split();
  auto sent = co_await std::move(std::get<0>(strands)).send<Offer>(1);
  auto [offer, heard] = co_await std::move(std::get<1>(strands)).recv();
  Start::joined rest = cq::join(std::move(sent), std::move(heard));
  co_return co_await std::move(rest).close(offer.price);
}

cq::role<int> right(cq::endpoint<Swap, Right> s) {
  auto [hearing, sending] = std::move(s).split();
  Offer offer{0};
  auto ends = co_await cq::all(cq::as_task(std::move(hearing).recv(offer)),
                               cq::as_task(std::move(sending).send<Offer>(2)));
  co_return co_await cq::join(std::move(ends)).close(offer.price);
}

TEST_CASE("a par is split and joined") {
  auto [one, other] = cq::open<Swap>();
  CHECK(cq::thread_pool{}.run(left(std::move(one)), right(std::move(other))) == std::tuple{2, 1});
}

} // namespace release_2_par
