#pragma once

#include <colloquy/tcp/network.hpp>
#include <runtime/spin_loop.hpp>

#include <optional>

namespace colloquy::detail {

/// After any traffic, keeps a node's worker polling the network for a while.
class busy_polling {
public:
  /// With a `span` of zero it does nothing.
  busy_polling(worker& home, tcp::network& source, duration span) {
    if (span != duration::zero()) {
      spinner_.emplace(home, source, span);
    }
  }

  void on_traffic() {
    if (spinner_) {
      spinner_->expect_news();
    }
  }
  /// It never polls again.
  void stop() noexcept { spinner_.reset(); }

private:
  class spinner final : public spin_source {
  public:
    spinner(worker& home, tcp::network& source, duration span)
        : spin_source{home, span, look_cost::a_system_call}, source_{source} {}

  private:
    void look(bool idle) override {
      if (idle) {
        source_.poll();
      }
    }

    tcp::network& source_;
  };

  std::optional<spinner> spinner_;
};

} // namespace colloquy::detail
