// Written against the first release. Every later one must pass it unchanged.
//
// A program may take the address of a function that had no overloads, so these may not gain any.

#include <support/catch.hpp>

#include <colloquy/tcp.hpp>
#include <colloquy/testing.hpp>

#include <exception>

namespace release_1_addresses {

namespace cq = colloquy;

TEST_CASE("functions that are not overloaded") {
  const cq::testing::scenario nothing = []() -> cq::task<> { co_return; };
  const auto simulate = &cq::testing::simulate;
  const auto explore = &cq::testing::explore;
  CHECK(simulate(nothing, {}, {}).problem.empty());
  CHECK(explore(nothing, {}).passed());

  cq::tcp::serving how;
  const auto on_failure = &cq::tcp::serving::on_failure;
  CHECK(&(how.*on_failure)([](const std::exception_ptr& /*failure*/) {}) == &how);
}

} // namespace release_1_addresses
