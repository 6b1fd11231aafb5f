#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace key_value {

/// The values, each in a file of a folder that all the replicas share. Its calls block, and throw
/// `std::exception`.
class shelf {
public:
  static constexpr std::size_t longest_key = 100;

  struct entry {
    std::string value;
    std::int64_t age; ///< In seconds.
  };

  explicit shelf(std::filesystem::path folder);

  [[nodiscard]] std::optional<entry> get(const std::string& key) const;
  void put(const std::string& key, const std::string& value) const;
  void remove(const std::string& key) const;

private:
  [[nodiscard]] std::filesystem::path file_of(const std::string& key) const;

  std::filesystem::path folder_;
};

} // namespace key_value
