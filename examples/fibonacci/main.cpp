// Two roles take turns to add the last two Fibonacci numbers. Their local types are written by
// hand.

#include <launcher/launcher.hpp>

#include <cstdint>
#include <stdexcept>

namespace {

namespace cq = colloquy;

struct Even;
struct Odd;

struct Number {
  std::uint64_t value;
};
struct Enough {};

// clang-format off
struct Fibonacci : cq::system<
  cq::local<Even, cq::rec<"next", cq::either<
    cq::seq<cq::out<Odd, Number>, cq::in<Odd, Number>, cq::again<"next">>, cq::out<Odd, Enough>>>>,
  cq::local<Odd, cq::rec<"next", cq::either<
    cq::seq<cq::in<Even, Number>, cq::out<Even, Number>, cq::again<"next">>, cq::in<Even, Enough>>>>> {};
// clang-format on

cq::role<std::string> even(cq::endpoint<Fibonacci, Even> s, int wanted) {
  if (wanted < 0 || wanted > 93) {
    throw std::out_of_range{"only F(0) to F(93) fit in 64 bits"};
  }
  std::uint64_t own = 0;
  Number other{1};
  for (int index = 0; index < wanted; index += 2) {
    s = co_await std::move(s).send<Number>(own).recv(other);
    own += other.value;
  }
  const std::uint64_t result = wanted % 2 == 0 ? own : other.value;
  co_return co_await std::move(s).send<Enough>().close("F(" + std::to_string(wanted) +
                                                       ") = " + std::to_string(result));
}

cq::role<std::string> odd(cq::endpoint<Fibonacci, Odd> s) {
  std::uint64_t own = 1; // F(-1)
  co_return co_await std::move(s).serve(
      [&](Number other, auto next) {
        return std::move(next).template send<Number>(own += other.value);
      },
      [&](Enough, auto end) { return std::move(end).close("stopped at " + std::to_string(own)); });
}

} // namespace

int main(int argc, char** argv) {
  int wanted = 50;
  example::launcher app{"Computes a Fibonacci number."};
  app.option("index", wanted, "Which one");
  app.parse(argc, argv);
  return app.run<Fibonacci>({}, [&](auto s) { return even(std::move(s), wanted); }, odd);
}
