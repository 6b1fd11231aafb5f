// On its own, because the time that it takes to compile is measured too.

#include "roles.hpp"

#include <workloads.hpp>

namespace bench {
namespace {

// The linter would spend minutes on copies of what it sees in the smaller meshes.
#ifdef __clang_analyzer__
constexpr std::size_t largest = 2;
#else
constexpr std::size_t largest = 20;
#endif

const bool largest_mesh_registered =
    mesh(largest, "colloquy", [](number rounds) { return run_mesh<largest>(rounds); });

} // namespace
} // namespace bench
