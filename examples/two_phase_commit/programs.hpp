#pragma once

// The two kinds of process. Each yields the program's exit code.

#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <string>

namespace two_phase_commit {

/// Makes a transfer for each line of standard input, and answers inquiries until that ends.
int run_coordinator(const colloquy::tcp::config& settings, const std::string& file);

/// Plays `Store<index>` until it is killed. If it is `doomed`, it kills itself when it hears a
/// decision, before that is on its disk.
int run_store(const colloquy::tcp::config& settings, const std::string& file, std::size_t index,
              bool doomed);

} // namespace two_phase_commit
