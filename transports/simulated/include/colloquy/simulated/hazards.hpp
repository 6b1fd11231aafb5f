#pragma once

/// \file
/// What can go wrong in a simulated deployment.

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::testing {

/// What an `incident` is.
enum class mishap : unsigned char {
  reset,     ///< Each connection between two nodes is reset, and may lose what is on its way.
  partition, ///< Nothing passes between two nodes. What they send is held until that ends.
  one_way,   ///< The same, but only from `incident::node` to `incident::peer`.
  freeze,    ///< A node runs nothing. Its connections go on taking bytes until they are full.
  crash,     ///< A node's process dies, and its peers see their connections close.
  power_cut, ///< A node's machine dies, and its peers hear nothing until it restarts.
  restart,   ///< After either of those two, the node's function is called again, with a new node.
};

/// Something that befalls a `cluster`.
struct incident {
  /// For `lasts`.
  static constexpr std::chrono::nanoseconds endless = std::chrono::nanoseconds::max();

  mishap kind = mishap::reset;   ///< What happens.
  std::string node{};            ///< To whom.
  std::string peer{};            ///< The other node of a reset or a partition.
  std::chrono::nanoseconds at{}; ///< When, in the virtual time since the simulation began.
  /// How long a partition or a freeze lasts, or a dead node waits for its restart. A freeze must
  /// have an end.
  std::chrono::nanoseconds lasts = endless;

  /// For example "at 2.5 ms: server froze for 3 s".
  [[nodiscard]] std::string summary() const;
  /// Compares each member.
  bool operator==(const incident&) const = default;
};

/// What the seed may do to a `cluster`. It causes no incident in a quarter of the runs.
struct hazards {
  bool resets = true;                ///< Allows `mishap::reset`.
  bool partitions = true;            ///< Allows `mishap::partition` and `mishap::one_way`.
  bool freezes = true;               ///< Allows `mishap::freeze`.
  bool crashes = true;               ///< Allows `mishap::crash` and `mishap::power_cut`.
  bool restarts = true;              ///< Whether a node that the seed has crashed starts again.
  std::vector<std::string> spared{}; ///< The nodes that it neither freezes nor crashes.

  std::size_t most_incidents = 3; ///< In one run, not counting restarts.
  /// The most network events before each incident. Small numbers are likelier than large ones.
  std::size_t longest_gap = 1000;
  /// Of a dial, of bytes on their way, and of a write. Keep it well below the timeouts.
  std::chrono::nanoseconds longest_delay = std::chrono::milliseconds{10};
  /// Of a partition, a freeze, or the wait for a restart. By default it is twice the longest
  /// `setup_timeout` or `peer_timeout` of any node.
  std::optional<std::chrono::nanoseconds> longest_outage{};
};

} // namespace colloquy::testing
