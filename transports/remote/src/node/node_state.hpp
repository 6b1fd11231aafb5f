#pragma once

#include "node_core.hpp"

#include <colloquy/runtime/task.hpp>
#include <runtime/origin.hpp>

#include <atomic>
#include <memory>
#include <mutex>
#include <stop_token>

namespace colloquy::detail {

/// A node as any thread may use it. Its work is done by a core, which it starts on the worker of
/// its first user, and again on another if that one ends.
class node_state {
public:
  explicit node_state(node_setup setup) : setup_{std::make_shared<node_setup>(std::move(setup))} {}
  node_state(const node_state&) = delete;
  node_state& operator=(const node_state&) = delete;
  ~node_state() { delete first_used_in_.load(); }

  [[nodiscard]] const node_setup& setup() const noexcept { return *setup_; }

  /// A request on its way, which is withdrawn if its task is interrupted or its stop token fires.
  class errand {
  public:
    errand(node_state& node, const casting& cast, bool initiate);

    [[nodiscard]] request& wanted() const noexcept { return *wanted_; }
    task<> reach(request::stage stage);

  private:
    struct on_stop {
      errand* self;
      void operator()() const noexcept;
    };
    void withdraw(const session_error& why) const;

    std::shared_ptr<node_core> core_;
    std::shared_ptr<request> wanted_;
    std::optional<std::stop_callback<on_stop>> stop_;
  };

  void drain();
  /// After `drain` or `close`.
  [[nodiscard]] bool draining() const noexcept { return draining_; }
  void close() noexcept;

private:
  /// With a lease, which ends with the last copy.
  std::shared_ptr<node_core> core();

  /// The process that first used it. This takes no lock: a child may inherit `mutex_` locked.
  const origin& home_process();

  std::shared_ptr<const node_setup> setup_;
  origin made_in_;
  std::atomic<const origin*> first_used_in_{nullptr};
  std::mutex mutex_;
  std::shared_ptr<node_core> core_;
  std::atomic<bool> draining_{false};
  bool closed_ = false;
};

} // namespace colloquy::detail
