#pragma once

#include "admission.hpp"

#include <connection/connection.hpp>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

/// Makes a node's connections, and owns each until the job in which it closes is over.
class connection_table {
public:
  connection_table(node_core& core, const tcp::limits_config& limits) noexcept
      : core_{core}, admission_{limits} {}

  /// The connection to `address`, which is dialled if there is none.
  std::shared_ptr<connection> to(const std::string& address);
  void admit(std::unique_ptr<tcp::byte_stream> accepted, std::string peer, std::string listener);
  /// Oldest first. A copy, so the caller may end them.
  [[nodiscard]] std::vector<std::shared_ptr<connection>> all() const;

  void on_greeted(const connection& greeted);
  void on_ended(const connection& ended, const loss& why);
  void on_closed(const connection& closed);

private:
  std::shared_ptr<connection> add(std::unique_ptr<tcp::byte_stream> carrier, std::string name,
                                  std::string listener);

  node_core& core_;
  admission admission_;
  std::uint64_t made_ = 0;
  std::map<std::uint64_t, std::shared_ptr<connection>> by_serial_;
  std::map<std::string, std::shared_ptr<connection>> dialled_; ///< Until they end.
};

} // namespace colloquy::detail
