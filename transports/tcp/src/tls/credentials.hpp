#pragma once

#include "tls.hpp"

#include <node/world.hpp>

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

namespace colloquy::detail {

/// A node's TLS files, which are read again when they have changed. Safe from any thread.
class credentials {
public:
  /// Throws `config_error`.
  explicit credentials(const tcp::tls_config& files);

  /// For a new connection. While the files are unusable, as when only one has been replaced so far,
  /// the last good ones stay in use, and `node` logs why.
  [[nodiscard]] std::shared_ptr<const tls_context> current(const node_setup& node);

private:
  /// What changes when a file is written or replaced, or a link to it is.
  using stamp = std::array<std::int64_t, 5>;

  [[nodiscard]] std::array<stamp, 3> stamps() const;

  const tcp::tls_config files_;
  std::mutex mutex_;
  std::array<stamp, 3> read_at_;
  std::optional<std::array<stamp, 3>> failed_at_;
  std::shared_ptr<const tls_context> context_;
};

} // namespace colloquy::detail
