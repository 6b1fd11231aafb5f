#include "terms.hpp"

#include <colloquy/tcp/routing.hpp>

#include <stdexcept>
#include <utility>

namespace colloquy::detail {
namespace {

std::size_t bytes_in(const tcp::metadata_map& all) noexcept {
  std::size_t size = 0;
  for (const auto& [key, value] : all) {
    size += key.size() + value.size();
  }
  return size;
}

std::string objection_to_size(std::size_t keys, std::size_t size) {
  if (keys <= most_metadata_keys && size <= most_metadata_bytes) {
    return {};
  }
  return "the metadata has " + std::to_string(keys) + " keys and " + std::to_string(size) +
         " bytes, and the limits are " + std::to_string(most_metadata_keys) + " and " +
         std::to_string(most_metadata_bytes);
}

} // namespace

std::string objection_to_terms(const terms& given) {
  const std::string objection = given.key ? objection_to_key(*given.key) : "";
  return objection.empty() ? objection_to_size(given.metadata.size(), bytes_in(given.metadata))
                           : objection;
}

std::string objection_to_key(const std::string& key) {
  return key.size() <= longest_key ? ""
                                   : "the key has " + std::to_string(key.size()) +
                                         " bytes, and the limit is " + std::to_string(longest_key);
}

void add_metadata(tcp::metadata_map& all, std::string key, std::string value) {
  const auto old = all.find(key);
  const bool replaces = old != all.end();
  const std::string objection = objection_to_size(
      all.size() + (replaces ? 0 : 1),
      bytes_in(all) + value.size() + key.size() - (replaces ? key.size() + old->second.size() : 0));
  if (!objection.empty()) {
    throw std::invalid_argument{objection};
  }
  all.insert_or_assign(std::move(key), std::move(value));
}

const tcp::metadata_map& no_metadata() {
  static const auto* const empty = new tcp::metadata_map; // A global node may outlive a static.
  return *empty;
}

} // namespace colloquy::detail
