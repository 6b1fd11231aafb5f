#include "shelf.hpp"

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace key_value {

shelf::shelf(std::filesystem::path folder) : folder_{std::move(folder)} {
  std::filesystem::create_directories(folder_);
}

// In hexadecimal, so that no key is a path.
std::filesystem::path shelf::file_of(const std::string& key) const {
  std::string name = "key-";
  for (const char c : key) {
    const auto byte = static_cast<unsigned char>(c);
    name += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
  }
  return folder_ / name;
}

std::optional<shelf::entry> shelf::get(const std::string& key) const {
  const std::ifstream file{file_of(key), std::ios::binary};
  std::error_code removed;
  const auto written = std::filesystem::last_write_time(file_of(key), removed);
  if (!file || removed) {
    return std::nullopt;
  }
  std::ostringstream content;
  content << file.rdbuf();
  const auto age = std::filesystem::file_time_type::clock::now() - written;
  return entry{content.str(), std::chrono::duration_cast<std::chrono::seconds>(age).count()};
}

// Under another name first, so that no replica reads half a value.
void shelf::put(const std::string& key, const std::string& value) const {
  static std::atomic<std::uint64_t> drafts{0};
  const std::filesystem::path draft =
      folder_ / ("draft-" + std::to_string(getpid()) + "-" + std::to_string(++drafts));
  std::ofstream file{draft, std::ios::binary};
  file << value;
  file.close();
  if (!file) {
    throw std::runtime_error{"cannot write " + draft.string()};
  }
  std::filesystem::rename(draft, file_of(key));
}

void shelf::remove(const std::string& key) const { std::filesystem::remove(file_of(key)); }

} // namespace key_value
