#pragma once

// The interfaces of driver.hpp, built from the Asio of the program that includes this.

#include <colloquy/runtime/asio_relay.hpp>
#include <colloquy/runtime/driver.hpp>
#include <colloquy/runtime/worker.hpp>

#include <asio/error.hpp>
#include <asio/execution/outstanding_work.hpp>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <asio/prefer.hpp>
#include <asio/steady_timer.hpp>

#include <unistd.h>

#include <atomic>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

inline asio_copy this_asio() noexcept;

/// A `driver` for any Asio executor. It wakes its worker with an empty handler, a timer or a wait
/// on a descriptor, and has at most one of each under way.
class asio_driver final : public driver {
public:
  /// `work` is kept until the driver ends, so that its context does not run out of work before.
  explicit asio_driver(const asio::any_io_executor& target, asio::any_io_executor work = {})
      : driver{this_asio()}, executor_{target}, work_{std::move(work)}, alarm_{target} {}
  ~asio_driver() override { relay_->close(); }

  [[nodiscard]] const asio::any_io_executor& executor() const noexcept { return executor_; }
  [[nodiscard]] const std::shared_ptr<relay>& own_relay() const noexcept { return relay_; }
  /// False for a worker that runs on somebody else's executor.
  [[nodiscard]] bool owns_context() const noexcept { return !work_; }

  /// `has_unanswered_probe` is true while a copy of the result exists.
  [[nodiscard]] std::shared_ptr<const void> probe_token() const noexcept { return probes_; }
  [[nodiscard]] bool has_unanswered_probe() const noexcept override {
    return probes_.use_count() > 1;
  }
  void close() noexcept override { relay_->close(); }

  void wake() noexcept override {
    if (!pending_->wake.exchange(true)) {
      asio::post(executor_, [pending = pending_] { (void)pending->wake.exchange(false); });
    }
  }

  void wake_by(instant due) override {
    if (due >= pending_->alarm) {
      return;
    }
    alarm_.expires_at(pending_->alarm = due);
    alarm_.async_wait([pending = pending_](std::error_code error) {
      if (!error) {
        pending->alarm = end_of_time;
      }
    });
  }

  void adopt_descriptor(int number) override {
    try {
      input_descriptor_.emplace(executor_, number);
    } catch (...) {
      ::close(number);
      throw;
    }
  }

  void wake_on_input() override {
    if (input_descriptor_ && !std::exchange(pending_->input_wait, true)) {
      input_descriptor_->async_wait(asio::posix::descriptor_base::wait_read,
                                    [pending = pending_](std::error_code /*error*/) {
                                      pending->input_wait = false;
                                      pending->input = true;
                                    });
    }
  }

  bool consume_input() noexcept override { return std::exchange(pending_->input, false); }

private:
  /// The wake-ups that are under way. The handlers share it, because they may outlive the driver.
  struct pending_state {
    std::atomic<bool> wake{false};
    instant alarm = end_of_time;
    bool input_wait = false;
    bool input = false;
  };

  asio::any_io_executor executor_;
  asio::any_io_executor work_;
  std::shared_ptr<relay> relay_ = std::make_shared<relay>(executor_);
  const std::shared_ptr<int> probes_ = std::make_shared<int>();
  std::shared_ptr<pending_state> pending_ = std::make_shared<pending_state>();
  asio::steady_timer alarm_;
  std::optional<asio::posix::stream_descriptor> input_descriptor_;
};

/// The `asio_loop` of a pool's worker or a simulated one.
class io_context_loop final : public asio_loop {
public:
  driver& driven() noexcept override { return driver_; }

  void run_one() override {
    if (!never_idle_) {
      never_idle_ = asio::prefer(driver_.executor(), asio::execution::outstanding_work.tracked);
    }
    running().run_one();
  }
  bool run_one_for(duration limit) override { return running().run_one_for(limit) != 0; }
  bool poll_one() override { return running().poll_one() != 0; }

private:
  /// The context, restarted if it has stopped, as it does whenever it runs out of work.
  asio::io_context& running() {
    if (context_.stopped()) {
      context_.restart();
    }
    return context_;
  }

  asio::io_context context_{1};
  asio_driver driver_{context_.get_executor()};
  asio::any_io_executor never_idle_;
};

inline asio_copy this_asio() noexcept {
  // The linker merges this object, or keeps it apart, as it does Asio's thread-local state.
  return {&asio::error::get_misc_category(), ASIO_VERSION,
          []() -> std::unique_ptr<asio_loop> { return std::make_unique<io_context_loop>(); }};
}

/// The driver of `home`, on which the caller runs.
inline asio_driver& driver_of(worker& home) {
  const asio_copy own = this_asio();
  driver& found = home.driver_for(own);
  found.require(own);
  return static_cast<asio_driver&>(found);
}

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
