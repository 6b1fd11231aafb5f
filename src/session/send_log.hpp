#pragma once

// The order in which the marked roles of a process send to other processes. If the process dies,
// the survivors learn from this whether a message was lost while a later one arrived.

#include <colloquy/protocol/table.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

namespace colloquy::detail {

/// The first `messages` of a channel.
struct message_count {
  std::size_t from;
  std::size_t to;
  std::uint64_t messages;

  bool operator==(const message_count&) const = default;
};

/// At most one for each channel; one that is left out has none.
using message_counts = std::vector<message_count>;

/// Counts the messages on each channel from a local marked role to a remote role. If there are
/// several such channels, it gives each message a *stamp*: the counts of them all when it was sent.
/// Its `crash_table` guards it.
class send_log {
public:
  /// `local` is empty if every role is.
  send_log(const protocol_view& protocol, const std::vector<bool>& local) {
    for (const lane& each : protocol.lanes) {
      if (!local.empty() && each.way == direction::send && protocol.may_crash(each.role) &&
          local[each.role] && !local[each.peer]) {
        sent_.push_back({each.role, each.peer, 0});
      }
    }
    stamps_.resize(sent_.size() > 1 ? sent_.size() : 0);
  }

  [[nodiscard]] const message_counts& sent() const noexcept { return sent_; }

  /// `from` sends one message, or the copies of one, to `receivers`.
  void add(std::size_t from, const std::vector<std::size_t>& receivers) {
    std::shared_ptr<message_counts> stamp;
    for (const std::size_t to : receivers) {
      const std::size_t index = find(from, to);
      if (index < sent_.size()) {
        ++sent_[index].messages;
      }
      if (index < stamps_.size()) {
        stamp = stamp ? stamp : std::make_shared<message_counts>();
        stamps_[index].push_back(stamp);
      }
    }
    if (stamp) {
      *stamp = sent_;
    }
  }

  /// Removes and returns the stamp of that channel's oldest message that still has one. The stamp
  /// counts that message and its copies. Null if no other channel is counted.
  [[nodiscard]] std::shared_ptr<const message_counts> take_stamp(std::size_t from, std::size_t to) {
    const std::size_t index = find(from, to);
    if (index >= stamps_.size()) {
      return nullptr;
    }
    std::shared_ptr<const message_counts> oldest = std::move(stamps_[index].front());
    stamps_[index].pop_front();
    return oldest;
  }

private:
  [[nodiscard]] std::size_t find(std::size_t from, std::size_t to) const noexcept {
    const auto found = std::ranges::find_if(
        sent_, [&](const message_count& each) { return each.from == from && each.to == to; });
    return static_cast<std::size_t>(found - sent_.begin());
  }

  message_counts sent_;
  std::vector<std::deque<std::shared_ptr<const message_counts>>> stamps_; ///< As `sent_`.
};

} // namespace colloquy::detail
