#pragma once

// What each command does. They return the exit code, or throw a `diagnostic` whose level is that
// code.

#include <tool/output/output.hpp>
#include <tool/reading/source.hpp>

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::tool {

/// The flags of all the commands.
struct arguments {
  std::vector<std::string> files;
  std::vector<std::string> import_paths;
  std::string protocol;
  std::string role;
  std::string format;
  std::string output;
  std::string depfile;
  scribble_options reading;
  header_options header;
  bool fsm = false;
  bool any_order = false;
  std::size_t max_k = 8;
  std::size_t max_states = 1'000'000;
};

int check_command(const arguments& given);
int project_command(const arguments& given);
int gen_command(const arguments& given);
int draw_command(const arguments& given);
int diff_command(const arguments& given);
int kmc_command(const arguments& given);

/// For an argument that names none of `known`. The cure lists those after `lead`.
diagnostic no_such(std::string_view what, std::string_view name,
                   std::span<const std::string_view> known, std::string_view lead);

/// Writes to standard error, in colour if that is a terminal.
void report(const diagnostic& finding);

} // namespace colloquy::tool
