#pragma once

#include <colloquy/protocol/table.hpp>
#include <colloquy/remote/msgpack_io.hpp>
#include <session/send_log.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>

namespace colloquy::detail {

/// For each channel from a marked role, how many of its messages are known to have been sent.
class count_table {
public:
  [[nodiscard]] std::uint64_t of(std::size_t from, std::size_t to) const {
    const auto found = counts_.find({from, to});
    return found != counts_.end() ? found->second : 0;
  }

  /// Returns whether that is more than was known.
  bool raise(const message_count& known) {
    if (known.messages <= of(known.from, known.to)) {
      return false;
    }
    counts_[{known.from, known.to}] = known.messages;
    return true;
  }

  void raise(const message_counts& known) {
    for (const message_count& each : known) {
      raise(each);
    }
  }

  [[nodiscard]] message_counts list() const {
    message_counts all;
    for (const auto& [channel, messages] : counts_) {
      all.push_back({channel.first, channel.second, messages});
    }
    return all;
  }

private:
  std::map<std::pair<std::size_t, std::size_t>, std::uint64_t> counts_;
};

/// Throws `malformed`.
inline void check_counts(const protocol_view& protocol, const message_counts& counts) {
  for (const message_count& each : counts) {
    if (!protocol.may_crash(each.from) || each.to >= protocol.roles.size()) {
      throw malformed{"it counts the messages of no channel from a role that may crash"};
    }
  }
}

} // namespace colloquy::detail
