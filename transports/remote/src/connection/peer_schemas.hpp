#pragma once

// Frames name a version by its id, and its schema crosses each connection once, in a `describe`.
//
// A sender forgets which schemas it has sent when their size reaches its limit. The receiver keeps
// twice as much, and drops the oldest, so it has whatever the sender believes it to have.

#include <codec/encoded_schema.hpp>

#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string_view>

namespace colloquy::detail {

/// Each schema counts as at least so many bytes.
inline constexpr std::size_t least_schema_weight = 1024;
inline constexpr std::size_t most_schema_bytes_sent = std::size_t{512} * 1024;

/// The schemas that have been sent on one connection.
class sent_schemas {
public:
  /// Whether it must be sent, which the caller then does.
  [[nodiscard]] bool is_news(const encoded_schema& wire_schema);

private:
  std::set<std::uint64_t> ids_;
  std::size_t weight_ = 0;
};

/// What one peer has described. Safe from any thread.
class peer_schemas {
public:
  void add(schema_ref heard);
  /// Null if it has none.
  [[nodiscard]] schema_ref find(std::uint64_t id) const;

private:
  mutable std::mutex mutex_;
  std::list<schema_ref> oldest_first_;
  std::map<std::uint64_t, std::list<schema_ref>::iterator> by_id_;
  std::size_t weight_ = 0;
};

/// Has a node's connections share equal schemas, so that a thousand old clients are judged once.
/// Safe from any thread.
class schema_cache {
public:
  [[nodiscard]] schema_ref intern(std::string_view body);

private:
  std::mutex mutex_;
  std::map<std::uint64_t, std::weak_ptr<const encoded_schema>> by_id_;
  std::size_t tidy_at_ = 0;
};

} // namespace colloquy::detail
