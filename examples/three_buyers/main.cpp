// Alice wants a book, and Bob and Carol help to pay for it.

#include <launcher/launcher.hpp>

#include <algorithm>
#include <map>
#include <stdexcept>

namespace {

namespace cq = colloquy;

struct Alice;
struct Bob;
struct Carol;
struct Seller;

struct Title {
  std::string name;
};
struct Quote {
  int price;
};
struct Rest {
  int owed;
};
struct Buy {
  std::string address;
};
struct Decline {};
struct Delivery {
  int days;
};

// clang-format off
struct ThreeBuyers : cq::protocol<cq::roles<Alice, Bob, Carol, Seller>,
  cq::msg<Alice, Seller, Title>, cq::msg<Seller, Alice, Quote>,
  cq::msg<Alice, Bob, Rest>, cq::msg<Bob, Carol, Rest>,
  cq::choice<Carol,
    cq::seq<cq::msg<Carol, Seller, Buy>, cq::msg<Seller, cq::roles<Alice, Bob, Carol>, Delivery>>,
    cq::seq<cq::msg<Carol, Seller, Decline>, cq::msg<Seller, cq::roles<Alice, Bob>, Decline>>>> {};
// clang-format on

/// How Alice and Bob end: they learn from the Seller what became of their shares.
template <class Endpoint> cq::role<std::string> await_outcome(Endpoint s, int share) {
  co_return co_await std::move(s).offer(
      [&](Delivery, auto end) { return std::move(end).close("paid " + std::to_string(share)); },
      [](Decline, auto end) { return std::move(end).close(std::string{"paid nothing"}); });
}

cq::role<std::string> alice(cq::endpoint<ThreeBuyers, Alice> s, std::string title) {
  auto [quote, next] = co_await std::move(s).send<Title>(title).recv();
  const int share = std::min(quote.price, 30);
  co_return co_await await_outcome(co_await std::move(next).send<Rest>(quote.price - share), share);
}

cq::role<std::string> bob(cq::endpoint<ThreeBuyers, Bob> s) {
  auto [rest, next] = co_await std::move(s).recv();
  const int share = std::min(rest.owed, 20);
  co_return co_await await_outcome(co_await std::move(next).send<Rest>(rest.owed - share), share);
}

cq::role<std::string> carol(cq::endpoint<ThreeBuyers, Carol> s) {
  auto [rest, next] = co_await std::move(s).recv();
  if (rest.owed > 25) {
    co_return co_await std::move(next).send<Decline>().close("cannot afford " +
                                                             std::to_string(rest.owed));
  }
  auto [delivery, end] = co_await std::move(next).send<Buy>("1 High Street").recv();
  co_return co_await std::move(end).close("paid " + std::to_string(rest.owed) + "; it comes in " +
                                          std::to_string(delivery.days) + " days");
}

cq::role<std::string> seller(cq::endpoint<ThreeBuyers, Seller> s) {
  const std::map<std::string, int> prices{{"atlas", 64}, {"encyclopedia", 200}};
  auto [title, next] = co_await std::move(s).recv();
  const auto book = prices.find(title.name);
  if (book == prices.end()) {
    throw std::runtime_error{"there is no " + title.name + " in stock"};
  }
  co_return co_await std::move(next)
      .send<Quote>(book->second)
      .offer(
          [&](const Buy& order, auto last) {
            return std::move(last).template send<Delivery>(3).close("ships to " + order.address);
          },
          [](Decline, auto last) {
            return std::move(last).template send<Decline>().close(std::string{"sold nothing"});
          });
}

} // namespace

int main(int argc, char** argv) {
  std::string title = "atlas";
  example::launcher app{"Three buyers share the price of a book."};
  app.option("title", title, "The book: atlas or encyclopedia");
  app.parse(argc, argv);
  return app.run<ThreeBuyers>(
      {}, [&](auto s) { return alice(std::move(s), title); }, bob, carol, seller);
}
