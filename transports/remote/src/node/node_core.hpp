#pragma once

// A node at work on one worker: its life, and the parts that it is made of.
//
// running   It takes orders. A lease, or a session, keeps it from stopping for being idle.
// stopping  It listens no more and has killed its sessions. Its connections are closing.
// finished  The last is gone, and so is its world. The worker may end.

#include "busy_polling.hpp"
#include "connection_table.hpp"
#include "listener_table.hpp"
#include "party_table.hpp"
#include "world.hpp"

#include <flow/buffer_budget.hpp>
#include <joining/lobby.hpp>
#include <joining/request.hpp>

#include <atomic>
#include <memory>
#include <mutex>
#include <string_view>

namespace colloquy::detail {

/// Only `home`, the leases and `wait_until_finished` may be used from other threads.
class node_core final : public service, public std::enable_shared_from_this<node_core> {
public:
  /// On the calling worker.
  static std::shared_ptr<node_core> start(std::shared_ptr<const node_setup> setup);
  explicit node_core(std::shared_ptr<const node_setup> setup);
  node_core(const node_core&) = delete;
  node_core& operator=(const node_core&) = delete;
  ~node_core();

  // Orders from the node.

  /// These two may come in either order.
  void take_up(const std::shared_ptr<request>& wanted, bool initiate);
  void withdraw(request& wanted, const session_error& why);
  void drain() { lobby_.close(); }
  void shut_down(urgency how) noexcept override;
  /// Returns false unless it is running.
  [[nodiscard]] bool lease();
  void end_lease();
  void wait_until_finished() const noexcept;

  // For its parts.

  [[nodiscard]] worker& home() const noexcept { return home_; }
  [[nodiscard]] const tcp::config& settings() const noexcept { return setup_->settings; }
  void log(std::string_view line) const noexcept { setup_->log(line); }
  [[nodiscard]] world& outside() const noexcept { return *world_; }
  [[nodiscard]] decoder& scratch() noexcept { return scratch_; }
  [[nodiscard]] buffer_budget& buffers() noexcept { return buffers_; }
  [[nodiscard]] busy_polling& polling() noexcept { return polling_; }
  [[nodiscard]] connection_table& connections() noexcept { return connections_; }
  [[nodiscard]] party_table& parties() noexcept { return parties_; }
  [[nodiscard]] detail::lobby& lobby() noexcept { return lobby_; }

  /// Counts what must be destroyed before the node has finished.
  void hold() noexcept { ++held_; }
  void let_go() noexcept;

private:
  enum class state : unsigned char { running, stopping, finished };

  void connect(const std::shared_ptr<request>& wanted);
  void accept(const std::shared_ptr<request>& wanted);
  void begin_to_stop(urgency how) noexcept;
  void finish() noexcept;

  std::shared_ptr<const node_setup> setup_;
  worker& home_;
  std::shared_ptr<node_core> self_; ///< Until it has finished.
  std::unique_ptr<world> world_;    ///< The same.

  decoder scratch_;
  buffer_budget buffers_;
  busy_polling polling_;
  listener_table listeners_{*this};
  connection_table connections_;
  party_table parties_{home_};
  detail::lobby lobby_{*this};

  /// It leaves `running` under `lease_mutex_`, which stays locked until the listeners have closed:
  /// whoever is refused a lease starts another core, and that needs their addresses.
  std::atomic<state> state_{state::running};
  std::mutex lease_mutex_;
  std::size_t leases_ = 0;
  std::size_t held_ = 1; ///< One is for `running`.
};

} // namespace colloquy::detail
