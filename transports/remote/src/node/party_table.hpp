#pragma once

#include <colloquy/runtime/worker.hpp>
#include <frames/frames.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>

namespace colloquy::detail {

class connection;
class party;

/// Owns a node's parties, each until the job in which it ends is over.
class party_table {
public:
  explicit party_table(worker& home) noexcept : home_{home} {}

  void add(const std::shared_ptr<party>& joined);
  void remove(const party& ended);
  [[nodiscard]] bool empty() const noexcept { return by_id_.empty(); }
  /// Kills each session, because the node is shutting down.
  void stop_all();

  /// Whether a party here already has one of `roles` in that session.
  [[nodiscard]] bool plays(const session_id& id, const role_set& roles) const;
  /// Gives the stream to the party that it is for, or refuses it.
  void on_link(connection& from, std::uint32_t stream, const link_frame& link);

  /// The parties that were invited, and whose sessions have not started.
  std::size_t half_joined = 0;

private:
  worker& home_;
  /// One node may play several roles of a session apart.
  std::multimap<session_id, std::shared_ptr<party>> by_id_;
};

} // namespace colloquy::detail
