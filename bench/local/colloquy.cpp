#include "roles.hpp"

namespace bench {
namespace {

const bool colloquy_registered =
    ping_pong("colloquy", [](number rounds) { return run_ring<2>(rounds, 0); }) &&
    ring(10, "colloquy", [](number rounds) { return run_ring<10>(rounds, 1); }) &&
    mesh(10, "colloquy", [](number rounds) { return run_mesh<10>(rounds); });

} // namespace
} // namespace bench
