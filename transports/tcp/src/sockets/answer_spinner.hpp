#pragma once

#include "backend.hpp"

#include <runtime/spin_budget.hpp>
#include <runtime/spin_loop.hpp>

namespace colloquy::detail {

/// After a call has been sent, has the worker poll its sockets for a moment instead of sleeping at
/// once, which saves a wake-up. Where answers are slower than that, as between hosts, the
/// `spin_budget` soon skips nearly all of these spins.
class answer_spinner final : spin_source {
public:
  answer_spinner(worker& home, io_backend& sockets)
      : spin_source{home, {}, look_cost::a_system_call}, sockets_{sockets} {}

  void on_call() {
    if (budget_.span() == duration::zero()) {
      budget_.on_spin_end();
    } else {
      set_spin_time(budget_.span());
      expect_news();
    }
  }

  void on_answer() noexcept {
    budget_.on_news();
    expect_nothing();
  }

private:
  void look(bool idle) override {
    if (idle) {
      sockets_.poll();
    }
  }
  void on_spin_end() override { budget_.on_spin_end(); }

  io_backend& sockets_;
  spin_budget budget_;
};

} // namespace colloquy::detail
