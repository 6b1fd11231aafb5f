// Two-phase commit between three stores that may crash, each with a SQLite database of its own.

#include "programs.hpp"
#include "protocols.hpp"

#include <exception>
#include <iostream>
#include <string>
#include <vector>

namespace two_phase_commit {
namespace {

int run(const std::vector<std::string>& words) {
  const auto settings = [&] { return cq::tcp::config::load<Transfer, Inquiry>(words[1]); };
  if (words.size() == 4 && words[3] == "coordinator") {
    return run_coordinator(settings(), words[2]);
  }
  const bool doomed = words.size() == 6 && words[5] == "--die";
  for (std::size_t index = 0; index < Stores::size; ++index) {
    if ((words.size() == 5 || doomed) && words[3] == "store" && words[4] == std::to_string(index)) {
      return run_store(settings(), words[2], index, doomed);
    }
  }
  std::cerr << "usage: two_phase_commit CONFIG DATABASE coordinator\n"
               "       two_phase_commit CONFIG DATABASE store 0|1|2 [--die]\n";
  return 2;
}

} // namespace
} // namespace two_phase_commit

int main(int argc, char** argv) {
  try {
    return two_phase_commit::run({argv, argv + argc});
  } catch (const std::exception& wrong) {
    std::cerr << wrong.what() << '\n';
    return 2;
  }
}
