#pragma once

#include "node_core.hpp"

#include <colloquy/runtime/task.hpp>
#include <runtime/process_stamp.hpp>

#include <atomic>
#include <memory>
#include <mutex>

namespace colloquy::detail {

/// A node as any thread may use it. Its work is done by a group of cores, which it starts on the
/// pool of its first user, and again on another if that one ends.
class node_state {
public:
  explicit node_state(node_setup setup) : setup_{std::make_shared<node_setup>(std::move(setup))} {}
  node_state(const node_state&) = delete;
  node_state& operator=(const node_state&) = delete;
  ~node_state() { delete first_used_in_.load(); }

  [[nodiscard]] const node_setup& setup() const noexcept { return *setup_; }

  /// Keeps the node's cores from stopping for being idle.
  class lease {
  public:
    /// With a `connecting` cast, `core` is where its session is to start; otherwise the first.
    explicit lease(node_state& node, const casting* connecting = nullptr);
    lease(const lease&) = delete;
    lease& operator=(const lease&) = delete;
    ~lease() { group_->home().end_lease(); }

    [[nodiscard]] core_group& group() const noexcept { return *group_; }
    [[nodiscard]] node_core& core() const noexcept { return *core_; }

  private:
    std::shared_ptr<core_group> group_;
    node_core* core_;
  };

  void drain();
  /// True after `drain` or `close`.
  [[nodiscard]] bool draining() const noexcept { return draining_; }
  void close() noexcept;

private:
  /// The process that first used it. This takes no lock: a child may inherit `mutex_` locked.
  const process_stamp& home_process();

  std::shared_ptr<const node_setup> setup_;
  process_stamp made_in_;
  std::atomic<const process_stamp*> first_used_in_{nullptr};
  std::mutex mutex_;
  std::shared_ptr<core_group> group_;
  std::atomic<bool> draining_{false};
  bool closed_ = false;
};

/// Has the node listen for the roles of `added`, and offer its seats. Throws `tcp::config_error` if
/// a role has no address.
void open_to_invitations(core_group& group, const std::shared_ptr<acceptor>& added);

} // namespace colloquy::detail
