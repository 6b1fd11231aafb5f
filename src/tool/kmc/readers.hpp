#pragma once

// The two input formats of KMC, the reference checker.

#include <colloquy/protocol/automaton.hpp>
#include <tool/reading/name_table.hpp>
#include <tool/reading/source.hpp>

#include <vector>

namespace colloquy::tool {

inline constexpr std::size_t max_machines = 256;

/// Machines that k-MC can judge.
struct machine_system {
  name_table roles;
  name_table labels;
  std::vector<detail::automaton> machines;
};

// These throw `diagnostic`.

/// Local types: `A: rec x . B!ping; {B?pong; x, B?quit; end}`.
machine_system read_local_types(const source_file& file);
/// Numbered machines: `.outputs .state graph q0 1 ! ping q1 .marking q0 .end`.
machine_system read_machines(const source_file& file);

} // namespace colloquy::tool
