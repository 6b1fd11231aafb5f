// Written against the first release. Every later one must pass it unchanged.
//
// The overloads that explain a wrong call must leave these right ones alone.

#include <support/catch.hpp>

#include <colloquy/colloquy.hpp>

#include <utility>
#include <vector>

namespace release_1_overloads {

namespace cq = colloquy;

struct Asker;
struct Taker;
struct Gift {};
struct Giving : cq::protocol<cq::roles<Asker, Taker>, cq::msg<Asker, Taker, Gift>> {};

cq::task<> nothing() { co_return; }

struct Job {
  Job(cq::task<> /*work*/) {} // NOLINT(*-explicit-*)
};
int add(Job /*job*/) { return 1; }
int add(cq::endpoint<Giving, Asker> /*s*/) { return 2; }

bool all(const std::vector<cq::task<>>& works) { return works.empty(); }

struct Seven {
  int operator()() const { return 7; }
};

TEST_CASE("a program's own overloads, and the address of a template") {
  CHECK(add(nothing()) == 1);
  CHECK(add(std::get<0>(cq::open<Giving>())) == 2);
  std::vector<cq::task<>> works;
  CHECK(all(works));
  const auto offload = &cq::offload<Seven>;
  const auto ask = [&]() -> cq::task<int> { co_return co_await offload(Seven{}); };
  CHECK(std::get<0>(cq::thread_pool{1}.run(ask())) == 7);
}

} // namespace release_1_overloads
