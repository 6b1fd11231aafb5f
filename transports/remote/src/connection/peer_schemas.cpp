#include "peer_schemas.hpp"

#include <algorithm>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

std::size_t weight_of(const encoded_schema& wire_schema) noexcept {
  return std::max(wire_schema.body.size(), least_schema_weight);
}

} // namespace

bool sent_schemas::is_news(const encoded_schema& wire_schema) {
  if (ids_.contains(wire_schema.id)) {
    return false;
  }
  if (weight_ + weight_of(wire_schema) > most_schema_bytes_sent) {
    ids_.clear();
    weight_ = 0;
  }
  ids_.insert(wire_schema.id);
  weight_ += weight_of(wire_schema);
  return true;
}

void peer_schemas::add(schema_ref heard) {
  const std::scoped_lock lock{mutex_};
  const auto drop = [&](std::uint64_t id) {
    if (const auto old = by_id_.extract(id)) {
      weight_ -= weight_of(**old.mapped());
      oldest_first_.erase(old.mapped());
    }
  };
  const std::uint64_t id = heard->id;
  drop(id);
  weight_ += weight_of(*heard);
  by_id_[id] = oldest_first_.insert(oldest_first_.end(), std::move(heard));
  while (weight_ > 2 * most_schema_bytes_sent) {
    drop(oldest_first_.front()->id);
  }
}

schema_ref peer_schemas::find(std::uint64_t id) const {
  const std::scoped_lock lock{mutex_};
  const auto found = by_id_.find(id);
  return found != by_id_.end() ? *found->second : nullptr;
}

// Whole bodies are compared, because a peer could make up a schema that has another's id.
schema_ref schema_cache::intern(std::string_view body) {
  const std::uint64_t id = fnv1a(body);
  const std::scoped_lock lock{mutex_};
  if (by_id_.size() >= tidy_at_) {
    std::erase_if(by_id_, [](const auto& each) { return each.second.expired(); });
    tidy_at_ = 64 + (2 * by_id_.size());
  }
  schema_ref known = by_id_[id].lock();
  if (!known || known->body != body) {
    by_id_[id] = known = std::make_shared<const encoded_schema>(std::string{body});
  }
  return known;
}

} // namespace colloquy::detail
