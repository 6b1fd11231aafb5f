// A Customer asks an Agency for fares until one suits, and then books with the Airline.

#include <launcher/launcher.hpp>

#include <map>

namespace {

namespace cq = colloquy;

struct Customer;
struct Agency;
struct Airline;

struct Query {
  std::string city;
};
struct Fare {
  std::optional<int> price;
};
struct Accept {};
struct Reject {};
struct Passenger {
  std::string name;
};
struct Ticket {
  std::string text;
};

// clang-format off
struct Travel : cq::protocol<cq::roles<Customer, Agency, Airline>,
  cq::rec<"ask", cq::choice<Customer,
    cq::seq<cq::msg<Customer, Agency, Query>, cq::msg<Agency, Airline, Query>,
            cq::msg<Airline, Agency, Fare>, cq::msg<Agency, Customer, Fare>, cq::again<"ask">>,
    cq::seq<cq::msg<Customer, Agency, Accept>, cq::msg<Agency, Airline, Accept>,
            cq::msg<Customer, Airline, Passenger>, cq::msg<Airline, Customer, Ticket>>,
    cq::seq<cq::msg<Customer, Agency, Reject>, cq::msg<Agency, Airline, Reject>>>>> {};
// clang-format on

cq::role<std::string> customer(cq::endpoint<Travel, Customer> s, int budget) {
  for (const char* const city : {"Tokyo", "Atlantis", "Lisbon", "Paris"}) {
    Fare fare;
    s = co_await std::move(s).send<Query>(city).recv(fare);
    if (fare.price && *fare.price <= budget) {
      auto [ticket, end] =
          co_await std::move(s).send<Accept>().send<Passenger>("the customer").recv();
      co_return co_await std::move(end).close("has a " + ticket.text + " at " +
                                              std::to_string(*fare.price));
    }
  }
  co_return co_await std::move(s).send<Reject>().close("stays at home");
}

cq::role<std::string> agency(cq::endpoint<Travel, Agency> s) {
  using Selling = cq::endpoint<Travel, Agency>;
  int commission = 0;
  co_return co_await std::move(s).serve(
      [&](Query query, Selling::after<Query> asked) -> cq::task<Selling> {
        auto [fare, next] = co_await std::move(asked).send(cq::take(query)).recv();
        commission = fare.price.value_or(0) / 10;
        if (fare.price) {
          *fare.price += commission;
        }
        co_return co_await std::move(next).send(fare);
      },
      [&](Accept, Selling::after<Accept> next) {
        return std::move(next).send<Accept>().close("earned " + std::to_string(commission));
      },
      [](Reject, Selling::after<Reject> next) {
        return std::move(next).send<Reject>().close(std::string{"earned nothing"});
      });
}

cq::role<std::string> airline(cq::endpoint<Travel, Airline> s) {
  using Flying = cq::endpoint<Travel, Airline>;
  const std::map<std::string, int> fares{{"Tokyo", 900}, {"Lisbon", 200}, {"Paris", 100}};
  std::string city;
  co_return co_await std::move(s).serve(
      [&](Query query, Flying::after<Query> next) {
        const auto fare = fares.find(city = std::move(query.city));
        return std::move(next).send<Fare>(fare != fares.end() ? std::optional{fare->second}
                                                              : std::nullopt);
      },
      [&](Accept, Flying::after<Accept> next) -> cq::role<std::string> {
        auto [passenger, last] = co_await std::move(next).recv();
        co_return co_await std::move(last)
            .send<Ticket>("ticket to " + city)
            .close("flies " + passenger.name);
      },
      [](Reject, Flying::after<Reject> end) {
        return std::move(end).close(std::string{"flies nobody"});
      });
}

} // namespace

int main(int argc, char** argv) {
  int budget = 250;
  example::launcher app{"Books the first trip that fits a budget."};
  app.option("budget", budget, "The most that the Customer pays");
  app.parse(argc, argv);
  return app.run<Travel>(
      {}, [&](auto s) { return customer(std::move(s), budget); }, agency, airline);
}
