#pragma once

#include "backend.hpp"
#include "connection.hpp"
#include "ip_address.hpp"
#include "lobby.hpp"
#include "request.hpp"
#include "tls.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/config.hpp>

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>

namespace colloquy::detail {

class listener;
class party;

/// What a node is given, which outlasts the pools that it runs on.
struct node_setup {
  tcp::config settings;
  std::unique_ptr<tls_context> tls;

  /// Cuts `line` and escapes it.
  void log(std::string_view line) const noexcept;
};

/// A node at work on one worker. Only its worker, its leases and `finished` may be used from
/// elsewhere.
class node_core final : public service, public std::enable_shared_from_this<node_core> {
public:
  /// On the calling worker.
  static std::shared_ptr<node_core> start(std::shared_ptr<const node_setup> setup);
  explicit node_core(std::shared_ptr<const node_setup> setup);
  node_core(const node_core&) = delete;
  node_core& operator=(const node_core&) = delete;
  ~node_core();

  // Orders from the node.

  void connect(const std::shared_ptr<request>& wanted);
  void accept(const std::shared_ptr<request>& wanted);
  void withdraw(request& wanted, const session_error& why);
  void drain() { lobby_.close(); }
  void shut_down(urgency how) noexcept override;
  /// Keeps an idle node from shutting down, until `end_lease`. Returns false if it already is.
  [[nodiscard]] bool lease();
  void end_lease();
  /// Becomes true, and is notified, when the last socket has closed after `shut_down`.
  [[nodiscard]] const std::atomic<bool>& finished() const noexcept { return finished_; }

  // What its parts share.

  [[nodiscard]] worker& home() const noexcept { return home_; }
  [[nodiscard]] const tcp::config& settings() const noexcept { return setup_->settings; }
  [[nodiscard]] const tls_context* tls() const noexcept { return setup_->tls.get(); }
  [[nodiscard]] io_backend& io() const noexcept { return *io_; }
  [[nodiscard]] decoder& scratch() noexcept { return scratch_; }
  void log(std::string_view line) const noexcept { setup_->log(line); }
  /// Why this node may not use `result` as it is configured; empty if it may.
  [[nodiscard]] std::string objection_to(const resolution& result) const {
    return tls() == nullptr && !settings().allow_plaintext ? result.plaintext_objection() : "";
  }

  /// Counts what must be destroyed before the node has finished.
  void hold() noexcept { ++held_; }
  void let_go() noexcept;

  /// The bytes that wait for roles to receive them.
  std::size_t buffered = 0;
  /// The memory of a backlog that has drained, for the next.
  byte_buffer spare_backlog;
  /// The sessions that were accepted and have not started.
  std::size_t half_joined = 0;

  // For connections.

  void on_accepted(descriptor connected, std::string peer, const std::string& address);
  void on_greeted(const connection& greeted);
  void on_opened(connection& from, frame_type type, std::uint32_t stream, bytes body);
  void on_ended(const connection& ended, const loss& why);
  void on_closed(const connection& closed) { connections_.erase(&closed); }
  void on_traffic() {
    if (settings().busy_poll.count() != 0) {
      keep_polling();
    }
  }

  // For parties.

  /// The connection to `address`, which is dialled if there is none.
  std::shared_ptr<connection> connection_to(const std::string& address, std::size_t attempt);
  /// Keeps `joined` until it calls `forget`.
  void remember(const std::shared_ptr<party>& joined);
  void forget(const party& ended);
  /// Where this node listens for `role`; empty if the configuration does not say.
  [[nodiscard]] std::string listen_address(std::string_view role) const;
  /// The error for a role that has no address.
  [[nodiscard]] tcp::config_error no_address(const manifest& protocol, std::size_t role) const;

private:
  void begin_to_stop(urgency how) noexcept;
  void listen(const std::string& address);
  void keep_polling();
  void poll();

  std::shared_ptr<const node_setup> setup_;
  worker& home_;
  std::shared_ptr<node_core> self_; ///< Until it has finished.
  std::shared_ptr<io_backend> io_;
  decoder scratch_;
  lobby lobby_{*this};

  std::map<std::string, std::shared_ptr<listener>> listeners_;
  std::unordered_map<const connection*, std::shared_ptr<connection>> connections_;
  std::map<std::string, std::shared_ptr<connection>> dialled_;
  std::list<connection*> ungreeted_; ///< Accepted, oldest first.
  std::multimap<session_id, std::shared_ptr<party>> parties_;

  std::size_t held_ = 0;
  std::mutex lease_mutex_; ///< Guards the next two, and is held while the listeners close.
  std::size_t leases_ = 0;
  bool stopping_ = false;
  std::atomic<bool> finished_{false};
  bool polling_ = false;
  bool traffic_since_poll_ = false;
  instant poll_until_{};
};

} // namespace colloquy::detail
