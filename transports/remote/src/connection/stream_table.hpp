#pragma once

#include "multiplexer.hpp"

#include <runtime/recycling.hpp>

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <vector>

namespace colloquy::detail {

/// The streams of a connection, by number. None has the number 0.
class stream_table {
public:
  /// Null if there is none.
  [[nodiscard]] stream_user* find(std::uint32_t stream) noexcept {
    if (stream != recent_) {
      const auto found = users_.find(stream);
      recent_ = stream;
      recent_user_ = found != users_.end() ? found->second : nullptr;
    }
    return recent_user_;
  }
  [[nodiscard]] bool contains(std::uint32_t stream) const { return users_.contains(stream); }

  [[nodiscard]] bool empty() const noexcept { return users_.empty(); }

  /// Chooses a number that is not in use.
  [[nodiscard]] std::uint32_t open(stream_user& user) {
    do {
      ++last_opened_;
    } while (last_opened_ == 0 || !users_.emplace(last_opened_, &user).second);
    recent_user_ = &user;
    return recent_ = last_opened_;
  }
  void bind(std::uint32_t stream, stream_user& user) {
    recent_ = stream;
    users_[stream] = recent_user_ = &user;
  }
  void close(std::uint32_t stream) noexcept {
    recent_ = stream;
    recent_user_ = nullptr;
    users_.erase(stream);
  }

  /// In order, so that a simulation replays with any standard library.
  [[nodiscard]] std::vector<std::uint32_t> numbers() const {
    std::vector<std::uint32_t> all;
    all.reserve(users_.size());
    for (const auto& [stream, user] : users_) {
      all.push_back(stream);
    }
    std::ranges::sort(all);
    return all;
  }

private:
  std::unordered_map<std::uint32_t, stream_user*, std::hash<std::uint32_t>, std::equal_to<>,
                     recycling<std::pair<const std::uint32_t, stream_user*>>>
      users_;
  std::uint32_t last_opened_ = 0;
  /// The stream that was last used is cached, because a stream's frames tend to come together.
  std::uint32_t recent_ = 0;
  stream_user* recent_user_ = nullptr;
};

} // namespace colloquy::detail
