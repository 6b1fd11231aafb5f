// A Kernel moves numbers from a Source to a Sink. The protocol asks for one buffer at a time; the
// Kernel's own type asks one ahead, so that the Source fills a buffer while the Sink empties the
// other.

#include <launcher/launcher.hpp>

#include <numeric>

namespace {

namespace cq = colloquy;

struct Sink;
struct Kernel;
struct Source;

struct Ready {};
struct Buffer {
  std::vector<int> values;
};
struct Stop {};

// clang-format off
struct OneAtATime : cq::protocol<cq::roles<Sink, Kernel, Source>,
  cq::rec<"next", cq::choice<Sink,
    cq::seq<cq::msg<Sink, Kernel, Ready>, cq::msg<Kernel, Source, Ready>,
            cq::msg<Source, Kernel, Buffer>, cq::msg<Kernel, Sink, Buffer>, cq::again<"next">>,
    cq::seq<cq::msg<Sink, Kernel, Stop>, cq::msg<Kernel, Source, Stop>>>>> {};

using Eager = cq::local<Kernel, cq::out<Source, Ready>,
  cq::rec<"next", cq::either<
    cq::seq<cq::in<Sink, Ready>, cq::out<Source, Ready>,
            cq::in<Source, Buffer>, cq::out<Sink, Buffer>, cq::again<"next">>,
    cq::seq<cq::in<Sink, Stop>, cq::in<Source, Buffer>, cq::out<Source, Stop>>>>>;
// clang-format on

// Sending early is no subtype, so it is k-MC that accepts this.
static_assert(!cq::is_subtype_v<Eager, cq::endpoint<OneAtATime, Kernel>>);
struct DoubleBuffering : cq::replace<OneAtATime, Eager> {};

cq::role<std::string> sink(cq::endpoint<DoubleBuffering, Sink> s) {
  int sum = 0;
  Buffer buffer;
  for (int i = 0; i < 10; ++i) {
    s = co_await std::move(s).send<Ready>().recv(buffer);
    sum = std::accumulate(buffer.values.begin(), buffer.values.end(), sum);
  }
  co_return co_await std::move(s).send<Stop>().close("the sum is " + std::to_string(sum));
}

cq::role<std::string> kernel(cq::endpoint<DoubleBuffering, Kernel> s) {
  using Ahead = cq::endpoint<DoubleBuffering, Kernel>::after<Ready>;
  co_return co_await std::move(s).send<Ready>().serve(
      [](Ready, Ahead::after<Ready> next) -> cq::task<Ahead> {
        auto [buffer, full] = co_await std::move(next).send<Ready>().recv();
        co_return co_await std::move(full).send(cq::take(buffer));
      },
      [](Stop, Ahead::after<Stop> next) {
        return std::move(next).recv(std::ignore).send<Stop>().close("left the last buffer unused");
      });
}

cq::role<std::string> source(cq::endpoint<DoubleBuffering, Source> s) {
  int produced = 0;
  co_return co_await std::move(s).serve(
      [&](Ready, auto next) {
        std::vector<int> values(10);
        std::iota(values.begin(), values.end(), produced + 1);
        produced += 10;
        return std::move(next).template send<Buffer>(std::move(values));
      },
      [&](Stop, auto next) {
        return std::move(next).close("produced " + std::to_string(produced));
      });
}

} // namespace

int main(int argc, char** argv) {
  example::launcher app{"Adds up the numbers from 1 to 100 through two buffers."};
  app.parse(argc, argv);
  return app.run<DoubleBuffering>({}, sink, kernel, source);
}
