// Does so many units of one workload and checks the result, for callgrind to count.

#include <local/kills.hpp>
#include <local/roles.hpp>
#include <local/styles.hpp>

#include <charconv>
#include <cstdio>
#include <string_view>

namespace bench {
namespace {

struct workload {
  std::string_view name;
  /// Does so many units, and says whether the result was right.
  bool (*run)(number units);
};

cq::task<number> kills(number count) {
  number complete = 0;
  for (number i = 0; i < count; ++i) {
    const std::optional<double> took = co_await one_kill<3>();
    complete += took ? 1 : 0;
  }
  co_return complete;
}

constexpr workload workloads[] = {
    {"ping-pong", [](number n) { return run_ring<2>(n, 0) == n; }},
    {"stream", [](number n) { return run_stream(n) == n * (n + 1) / 2; }},
    {"set-up", [](number n) { return run_set_ups(n) == n; }},
    {"serve", [](number n) { return run_served<serving>(n) == n; }},
    {"serve-task", [](number n) { return run_served<serving_with_a_task>(n) == n; }},
    {"two-awaits", [](number n) { return run_in_two_awaits(n) == n; }},
    {"string", [](number n) { return run_echo(n) == n; }},
    {"serve-stream", [](number n) { return run_served_stream(n) == n * (n + 1) / 2; }},
    {"mesh", [](number n) { return run_mesh<10>(n / 90) == n; }},
    {"kill", [](number n) { return std::get<0>(one_worker().run(kills(n))) == n; }},
    {"timeouts", [](number n) { return run_ring<2>(n, 0, with_timeouts()) == n; }},
};

/// Zero if `text` is not a number.
number parse(std::string_view text) {
  number value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return stop == text.data() + text.size() ? value : 0;
}

} // namespace
} // namespace bench

int main(int argc, char** argv) {
  const bench::number units = argc == 3 ? bench::parse(argv[2]) : 0;
  for (const bench::workload& each : bench::workloads) {
    if (units > 0 && each.name == argv[1]) {
      if (each.run(units)) {
        return 0;
      }
      std::fputs("wrong result\n", stderr);
      return 1;
    }
  }
  std::fputs("usage: bench_instructions WORKLOAD UNITS\n", stderr);
  return 2;
}
