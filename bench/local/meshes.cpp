#include "roles.hpp"

#include <workloads.hpp>

namespace bench {
namespace {

template <std::size_t... Sizes> bool register_meshes() {
  return (... && mesh(Sizes, "colloquy", [](number rounds) { return run_mesh<Sizes>(rounds); }));
}

const bool meshes_registered =
    register_meshes<2, 3, 5, 10>() && mesh(10, "colloquy with timeouts", [](number rounds) {
      return run_mesh<10>(rounds, with_timeouts());
    });

} // namespace
} // namespace bench
