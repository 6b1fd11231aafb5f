// What the command reads.

#include "targets.hpp"

#include <colloquy/protocol/kmc.hpp>
#include <support/user_text.hpp>
#include <tool/kmc/readers.hpp>
#include <tool/output/output.hpp>

namespace fuzz {

namespace tool = colloquy::tool;

void scribble(std::string_view input) {
  try {
    const tool::library read{{"input.scr", colloquy::detail::decode_text(input)},
                             {},
                             {.announce = input.size() % 2 == 0}};
    std::vector<tool::diagnostic> findings = tool::check_module(read.main());
    if (findings.empty()) {
      (void)tool::write_header(read.main(), {"fuzzed", true}, findings);
    }
  } catch (const tool::diagnostic&) { // NOLINT(bugprone-empty-catch): refusing is right
  }
}

void kmc(std::string_view input) {
  const tool::source_file file{"input.txt", colloquy::detail::decode_text(input)};
  for (const auto read : {tool::read_local_types, tool::read_machines}) {
    try {
      (void)colloquy::detail::check_kmc(read(file).machines, {2, 200});
    } catch (const tool::diagnostic&) { // NOLINT(bugprone-empty-catch): refusing is right
    }
  }
}

} // namespace fuzz
