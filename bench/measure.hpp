#pragma once

#include "number.hpp"

#include <benchmark/benchmark.h>

#include <string>
#include <utility>

namespace bench {

/// Registers the benchmark `name`, which is "workload/contender". `prepare`, which is not timed,
/// returns a function that does `items` of the workload's units and must return `expected`. The
/// reported time is that of one unit.
template <class Prepare>
bool measure_prepared(const std::string& name, number items, number expected, Prepare prepare) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    auto batch = prepare();
    while (state.KeepRunningBatch(items)) {
      if (batch() != expected) {
        state.SkipWithError("wrong result");
      }
    }
  })->UseRealTime();
  return true;
}

template <class Batch>
bool measure(const std::string& name, number items, number expected, Batch batch) {
  return measure_prepared(name, items, expected, [=] { return batch; });
}

/// As `measure_prepared`, after a batch that is not timed. That one touches the pages of the rings
/// and buffers for the first time.
template <class Prepare> bool measure_warm(const std::string& name, number items, Prepare prepare) {
  return measure_prepared(name, items, items, [=] {
    auto batch = prepare();
    batch();
    return batch;
  });
}

} // namespace bench
