#include "credentials.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <string>
#include <utility>

namespace colloquy::detail {

// The paths are made absolute, because the process may change its folder.
credentials::credentials(const tcp::tls_config& files)
    : files_{std::filesystem::absolute(files.certificate), std::filesystem::absolute(files.key),
             std::filesystem::absolute(files.ca)},
      read_at_{stamps()}, context_{make_tls_context(files)} {}

std::array<credentials::stamp, 3> credentials::stamps() const {
  const auto stamp_of = [](const std::filesystem::path& file) {
    struct stat found{};
    if (stat(file.c_str(), &found) != 0 || !S_ISREG(found.st_mode)) {
      return stamp{};
    }
    return stamp{static_cast<std::int64_t>(found.st_dev), static_cast<std::int64_t>(found.st_ino),
                 found.st_size, found.st_ctim.tv_sec, found.st_ctim.tv_nsec};
  };
  return {stamp_of(files_.certificate), stamp_of(files_.key), stamp_of(files_.ca)};
}

std::shared_ptr<const tls_context> credentials::current(const node_setup& node) {
  std::unique_lock lock{mutex_};
  const std::array<stamp, 3> now = stamps();
  if (read_at_ == now) {
    return context_;
  }
  std::string news = "the TLS files have changed, and new connections use them";
  try {
    // A pipe could be read only once, and to open it again might block.
    if (std::ranges::find(now, stamp{}) != now.end()) {
      throw tcp::config_error{"one is missing, or is no regular file"};
    }
    context_ = make_tls_context(files_);
    read_at_ = now;
  } catch (const tcp::config_error& unusable) {
    // They are read again each time, because the cause may pass, as a lack of descriptors does.
    if (std::exchange(failed_at_, now) == now) {
      return context_;
    }
    news =
        std::string{"the TLS files have changed, but the old ones stay in use: "} + unusable.what();
  }
  std::shared_ptr<const tls_context> chosen = context_;
  lock.unlock();
  node.log(news);
  return chosen;
}

} // namespace colloquy::detail
