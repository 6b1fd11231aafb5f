#pragma once

#include "world.hpp"

#include <connection/connection.hpp>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

/// Makes the connections of one of a node's cores, and owns each until the job in which it closes
/// is over.
class connection_table {
public:
  explicit connection_table(node_core& core) noexcept : core_{core} {}

  /// The connection to `where`, which is dialled if there is none.
  std::shared_ptr<connection> to(const destination& where);
  /// The same, but null if there is none.
  [[nodiscard]] std::shared_ptr<connection> find(const destination& where) const;
  /// Dials a new connection, which `to` does not yield.
  std::shared_ptr<connection> dial(const destination& where);
  /// `to` is to yield it no more.
  void set_aside(const connection& dialled);
  /// If `to` would yield it: sets it aside, and has it end once it is idle.
  void give_up(const multiplexer& dialled);
  /// Tells the peers of the accepted connections that the node drains.
  void announce_drain() const;
  /// Has each accepted connection of wire version 1 end once it is idle.
  void dismiss_version_1() const;
  /// Makes a connection of a stream that `admission` has admitted with that number.
  void adopt(std::uint64_t serial, std::unique_ptr<tcp::byte_stream> accepted, far_end peer);
  void evict(std::uint64_t serial);
  /// All the connections, oldest first. It is a copy, so the caller may end them.
  [[nodiscard]] std::vector<std::shared_ptr<connection>> all() const;

  void on_greeted(const connection& greeted);
  void on_ended(const connection& ended, const connection_loss& why);
  void on_closed(const connection& closed);

private:
  std::shared_ptr<connection> add(std::uint64_t serial, std::unique_ptr<tcp::byte_stream> carrier,
                                  far_end peer);
  [[nodiscard]] core_counters::connections& counts_for(const connection& one) const noexcept;

  node_core& core_;
  std::map<std::uint64_t, std::shared_ptr<connection>> by_serial_;
  std::map<destination, std::shared_ptr<connection>> dialled_; ///< Until they end, or drain.
};

} // namespace colloquy::detail
