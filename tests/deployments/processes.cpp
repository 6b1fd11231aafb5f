// The simulator's processes, without a cluster to tidy up after them.

#include "heap.hpp"

#include <support/outcome.hpp>

#include <colloquy/testing.hpp>
#include <runtime/post.hpp>
#include <testing/simulator.hpp>

namespace process_tests {
namespace {

using namespace cq::detail;

/// Takes one more job to end, as a node does.
class guest final : public service {
public:
  void shut_down(urgency /*how*/) noexcept override {
    if (!std::exchange(asked_, true)) {
      post(*worker::current(), [this] {
        worker::current()->remove_service(*this);
        ended_on = worker::current();
      });
    }
  }

  void forget() noexcept {
    ended_on = nullptr;
    asked_ = false;
  }

  const worker* ended_on = nullptr;

private:
  bool asked_ = false;
};

TEST_CASE("the end of a run ends each process's services and frees it, even if it is stuck") {
  const bool stuck = GENERATE(false, true);
  guest left_behind;
  const worker* host = nullptr;
  const cq::testing::scenario leave_a_process = [&]() -> cq::task<> {
    simulated_process& started = simulator::current()->start_process();
    host = &started;
    started.add_service(left_behind);
    started.set_frozen(true);
    co_await cq::sleep(stuck ? unlimited : 1s);
  };
  // The first use of a static allocates too.
  (void)cq::testing::simulate(leave_a_process);
  left_behind.forget();
  const std::ptrdiff_t before = heap_in_use();
  const bool passed = cq::testing::simulate(leave_a_process).problem.empty();
  const std::ptrdiff_t after = heap_in_use();
  CHECK(passed == !stuck);
  CHECK(left_behind.ended_on == host);
  CHECK(after == before);
}

} // namespace
} // namespace process_tests
