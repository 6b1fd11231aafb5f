#pragma once

// Makes an Asio execution context a `host`.

#include <colloquy/runtime/asio_driver.hpp>
#include <colloquy/runtime/host.hpp>

#include <asio/execution.hpp>
#include <asio/execution_context.hpp>
#include <asio/strand.hpp>

#include <concepts>
#include <functional>
#include <memory>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// Runs each handler on a strand, inside a `turn` of a guest.
class guest_executor {
public:
  guest_executor(guest& owner, const asio::any_io_executor& inner)
      : owner_{owner}, strand_{asio::make_strand(inner)} {}

  template <std::invocable Function> void execute(Function function) const {
    asio::post(strand_, [owner = owner_, own = std::move(function)]() mutable {
      owner->turn(std::ref(own));
    });
  }

  [[nodiscard]] asio::execution_context&
  query(asio::execution::context_t /*property*/) const noexcept {
    return asio::query(strand_, asio::execution::context);
  }
  static constexpr asio::execution::blocking_t::never_t
  query(asio::execution::blocking_t /*property*/) noexcept {
    return {};
  }
  [[nodiscard]] guest_executor require(asio::execution::blocking_t::never_t /*property*/) const {
    return *this;
  }

  friend bool operator==(const guest_executor& a, const guest_executor& b) noexcept {
    return a.strand_ == b.strand_;
  }

private:
  guest_ref owner_;
  asio::strand<asio::any_io_executor> strand_;
};

/// Calls `host::finish` as late as possible. It is added while the context shuts its services down,
/// so it is the first service to be destroyed, which is the last moment for that call. An
/// `io_context` shuts its services down a second time before then, and that moment is better: what
/// the tasks' handlers then post is still destroyed in good order.
class last_service final : public asio::execution_context::service {
public:
  static inline asio::execution_context::id id; // NOLINT(*-non-const-global-variables): Asio's way

  explicit last_service(asio::execution_context& owner) : service{owner} {}
  last_service(const last_service&) = delete;
  last_service& operator=(const last_service&) = delete;
  ~last_service() override { unfinished->finish(); }

  host* unfinished = nullptr;

private:
  void shutdown() override { unfinished->finish(); }
};

/// Attaches a `host` to an execution context, and passes on the context's fork and shutdown.
class host_service final : public asio::execution_context::service {
public:
  static inline asio::execution_context::id id; // NOLINT(*-non-const-global-variables): Asio's way

  explicit host_service(asio::execution_context& owner) : service{owner} {}

  host guests;

private:
  void notify_fork(asio::execution_context::fork_event event) override {
    if (event == asio::execution_context::fork_child) {
      guests.wake_all();
    }
  }

  void shutdown() override {
    if (!guests.shut_down()) {
      asio::use_service<last_service>(context()).unfinished = &guests;
    }
  }
};

/// As `host::start`, on a strand of `executor`, whose context has work until the guest has ended.
inline void start_on(const asio::any_io_executor& executor, const launch_handle& tasks,
                     std::function<void()> on_end) {
  const auto make = [&](guest& owner) {
    return std::make_unique<asio_driver>(
        guest_executor{owner, executor},
        asio::prefer(executor, asio::execution::outstanding_work.tracked));
  };
  asio::use_service<host_service>(asio::query(executor, asio::execution::context))
      .guests.start(tasks, make, std::move(on_end));
}

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
