#pragma once

#include <cstddef>
#include <string>
#include <unordered_map>
#include <vector>

namespace oracle {

/// A short list of small numbers. It is a string because that comes with a hash.
using words = std::u32string;
constexpr char32_t word(std::size_t number) { return static_cast<char32_t>(number); }

/// Numbers the states of a search in the order in which they are found, so it is also the queue of
/// a breadth-first search. References to the states stay valid.
class numbering {
public:
  std::size_t operator()(const words& state) {
    const auto [entry, added] = numbers_.try_emplace(state, states_.size());
    if (added) {
      states_.push_back(&entry->first);
    }
    return entry->second;
  }
  const words& operator[](std::size_t number) const { return *states_[number]; }
  [[nodiscard]] std::size_t size() const { return states_.size(); }

private:
  std::unordered_map<words, std::size_t> numbers_;
  std::vector<const words*> states_;
};

/// Adds `value` to the sorted `set`, and says whether it is new.
inline bool insert(words& set, std::size_t value) {
  std::size_t place = 0;
  while (place < set.size() && set[place] < value) {
    ++place;
  }
  if (place < set.size() && set[place] == value) {
    return false;
  }
  set.insert(place, 1, word(value));
  return true;
}

} // namespace oracle
