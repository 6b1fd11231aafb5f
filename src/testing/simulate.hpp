#pragma once

// One run of a scenario. It gets a new simulator, and observers that inject the faults and follow
// the sessions. The simulator turns until the scenario ends, is stuck or has used up its turns.
// Whatever is left is then stopped, and the first problem is reported.

#include <colloquy/testing/explore.hpp>

#include <vector>

namespace colloquy::detail {

/// As `testing::simulate`. Unless `further` is null, it gets each crash that could follow those of
/// `tried`.
testing::outcome run_trial(const testing::scenario& play, const testing::trial& tried,
                           const testing::settings& how,
                           std::vector<testing::crash_point>* further);

} // namespace colloquy::detail
