#pragma once

#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>

namespace colloquy::tool {

/// Numbers names in the order in which they first appear. Moving it keeps `views` valid.
class name_table {
public:
  name_table() = default;
  name_table(name_table&&) = default; // NOLINT(performance-noexcept-move-*): a deque allocates
  name_table& operator=(name_table&&) = default;
  ~name_table() = default;

  std::size_t number(std::string_view name) {
    if (const auto known = numbers_.find(name); known != numbers_.end()) {
      return known->second;
    }
    views_.emplace_back(stored_.emplace_back(name));
    return numbers_[views_.back()] = views_.size() - 1;
  }

  [[nodiscard]] bool contains(std::string_view name) const { return numbers_.contains(name); }
  [[nodiscard]] const detail::plain_vector<std::string_view>& views() const { return views_; }

private:
  std::deque<std::string> stored_;
  detail::plain_vector<std::string_view> views_;
  std::unordered_map<std::string_view, std::size_t> numbers_;
};

} // namespace colloquy::tool
