#pragma once

// A node at work on one pool: a core for each worker, and what the cores share.
//
// A connection belongs to one core for life, and a party to the core of the connection that invited
// it, so a call touches no other worker. An accepted connection goes to the core that has the
// fewest. A dialled one goes to the worker of the first task that needs it.

#include "admission.hpp"
#include "replica_log.hpp"
#include "world.hpp"

#include <accepting/accept_queue.hpp>
#include <colloquy/remote/casting.hpp>
#include <connection/multiplexer.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace colloquy::detail {

class node_core;

/// The cores of a node on one pool. Safe from any thread, except where it is marked otherwise.
class core_group : public std::enable_shared_from_this<core_group> {
public:
  /// Its first core runs on the calling worker.
  static std::shared_ptr<core_group> start(std::shared_ptr<const node_setup> setup);
  explicit core_group(std::shared_ptr<const node_setup> setup);
  core_group(const core_group&) = delete;
  core_group& operator=(const core_group&) = delete;
  ~core_group();

  [[nodiscard]] const node_setup& setup() const noexcept { return *setup_; }
  /// The number in its `hello`, which tells it from every other node, and from this node on another
  /// pool.
  [[nodiscard]] std::uint64_t id() const noexcept { return id_; }
  [[nodiscard]] std::size_t size() const noexcept { return cores_.size(); }
  [[nodiscard]] node_core& home() const noexcept { return *cores_.front(); }
  [[nodiscard]] node_core& issuer_of(std::uint64_t ticket) const noexcept {
    return *cores_[ticket % size()];
  }

  /// The core on which all the guests of that key meet.
  [[nodiscard]] node_core& host_of(std::string_view key) const noexcept {
    return *cores_[(fnv1a(key) >> 8U) % size()];
  }

  [[nodiscard]] detail::accept_queue& accept_queue() noexcept { return accept_queue_; }
  [[nodiscard]] detail::admission& admission() noexcept { return admission_; }
  [[nodiscard]] detail::replica_log& replica_log() noexcept { return replica_log_; }
  [[nodiscard]] schema_cache& schemas() noexcept { return schemas_; }
  /// The bytes that the cores have drawn from `node_buffer`.
  [[nodiscard]] std::atomic<std::size_t>& buffered() noexcept { return buffered_; }
  /// The bytes of frames that have entered a tunnel, and that its party has yet to handle.
  [[nodiscard]] std::atomic<std::size_t>& tunnelled() noexcept { return tunnelled_; }
  /// The guests that wait for their partners.
  [[nodiscard]] std::atomic<std::size_t>& guests() noexcept { return guests_; }
  [[nodiscard]] std::uint64_t next_serial() noexcept { return ++connections_made_; }

  /// Accepts no more sessions. The node stops listening once the last listening lease has ended, or
  /// soon anyway.
  void drain();
  [[nodiscard]] bool draining() const noexcept { return draining_.load(); }
  /// A *listening lease*: the node listens for as long as this is kept, for a link that may need a
  /// new connection. Null once the node drains.
  [[nodiscard]] std::shared_ptr<void> keep_listening();
  [[nodiscard]] std::atomic<bool>& stopped_listening() noexcept { return stopped_listening_; }

  /// These count the running parties whose roles may all crash. A node that stops waits for those,
  /// on all its cores, because a party may use another core's connection.
  void add_expendable_party() noexcept { ++expendable_parties_; }
  void remove_expendable_party() noexcept;
  [[nodiscard]] bool has_expendable_parties() const noexcept { return expendable_parties_ != 0; }

  /// Where a session of `cast` is to start. One call at a time.
  [[nodiscard]] node_core& core_to_connect(const casting& cast);

  // On the first core's worker.

  void admit(std::unique_ptr<tcp::byte_stream> accepted, far_end peer);
  /// Posts `work` to each core that runs.
  void post_to_each(void (*work)(node_core&));
  /// Whether no core has a party. Only a worker without siblings asks.
  [[nodiscard]] bool idle() const noexcept;
  void stop_other_cores() noexcept;

  /// Not on any worker, once the first core has been asked to stop.
  void wait_until_finished() const noexcept;

private:
  std::shared_ptr<const node_setup> setup_;
  std::uint64_t id_ = 0;
  std::atomic<std::size_t> buffered_{0};
  std::atomic<std::size_t> tunnelled_{0};
  std::atomic<std::size_t> guests_{0};
  std::atomic<std::size_t> expendable_parties_{0};
  std::atomic<std::uint64_t> connections_made_{0};
  std::vector<std::unique_ptr<node_core>> cores_;
  detail::admission admission_;
  detail::accept_queue accept_queue_;
  detail::replica_log replica_log_{*setup_};
  schema_cache schemas_;
  std::atomic<bool> draining_{false};
  std::atomic<bool> stopped_listening_{false};
  std::mutex lease_mutex_;
  std::shared_ptr<void> own_lease_; ///< Until it drains.

  /// The cores on which sessions start, by the address that they dial first, so that two nodes have
  /// one connection for their calls.
  std::map<std::string, node_core*> core_by_address_;
  std::map<std::pair<const manifest*, const std::size_t*>, node_core*> core_by_casting_;
};

} // namespace colloquy::detail
