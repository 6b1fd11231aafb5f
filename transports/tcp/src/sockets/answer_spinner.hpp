#pragma once

#include "backend.hpp"

#include <runtime/spin_budget.hpp>
#include <runtime/spin_loop.hpp>

namespace colloquy::detail {

/// Has a worker that has asked something look for the answer for a moment, instead of sleeping at
/// once. Where answers take longer than that, as between hosts, it soon hardly ever does.
class answer_spinner final : spin_source {
public:
  answer_spinner(worker& home, io_backend& sockets)
      : spin_source{home, {}, look_cost::a_system_call}, sockets_{sockets} {}

  void on_call() {
    if (patience_.span() == duration::zero()) {
      patience_.on_spin_end();
    } else {
      set_spin_time(patience_.span());
      expect_news();
    }
  }

  void on_answer() noexcept {
    patience_.on_news();
    expect_nothing();
  }

private:
  void look(bool idle) override {
    if (idle) {
      sockets_.poll();
    }
  }
  void on_spin_end() override { patience_.on_spin_end(); }

  io_backend& sockets_;
  spin_budget patience_;
};

} // namespace colloquy::detail
