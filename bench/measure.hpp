#pragma once

#include <benchmark/benchmark.h>

#include <cstdint>
#include <string>
#include <utility>

namespace bench {

using number = std::int64_t;

/// Registers the benchmark `name`, which is "workload/contender". One call of `batch` does `items`
/// of the workload's units and must return `expected`. The reported time is that of one unit.
template <class Batch>
bool measure(const std::string& name, number items, number expected, Batch batch) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    while (state.KeepRunningBatch(items)) {
      if (batch() != expected) {
        state.SkipWithError("wrong result");
      }
    }
  })->UseRealTime();
  return true;
}

} // namespace bench
