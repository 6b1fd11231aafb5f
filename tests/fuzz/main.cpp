// Runs the target that the environment variable FUZZ_TARGET names.

#include "targets.hpp"

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <map>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto target = [] {
    const std::map<std::string_view, void (*)(std::string_view)> targets{
        {"scribble", fuzz::scribble},
        {"kmc", fuzz::kmc},
        {"payload", fuzz::payload},
        {"handshake", fuzz::handshake},
        {"frames", fuzz::frames},
        {"rings", fuzz::rings},
        {"conversation", fuzz::conversation},
        {"versions", fuzz::versions}};
    const char* const name = std::getenv("FUZZ_TARGET"); // NOLINT(concurrency-mt-unsafe)
    return targets.at(name != nullptr ? name : "scribble");
  }();
  target({reinterpret_cast<const char*>(data), size});
  return 0;
}
