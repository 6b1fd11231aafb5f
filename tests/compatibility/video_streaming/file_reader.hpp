#pragma once

#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>
#include <utility>
#include <vector>

namespace streaming {

/// Reads a file piece by piece. It blocks, so roles call it through `cq::offload`.
class file_reader {
public:
  explicit file_reader(std::filesystem::path path) : path_{std::move(path)} {}

  /// The next `size` bytes, or fewer at the end.
  std::vector<std::byte> read(std::size_t size) {
    if (!file_) {
      file_.reset(std::fopen(path_.c_str(), "rbe"));
    }
    std::vector<std::byte> bytes(size);
    if (file_) {
      bytes.resize(std::fread(bytes.data(), 1, size, file_.get()));
    }
    if (!file_ || std::ferror(file_.get()) != 0) {
      throw std::system_error{errno, std::generic_category(), "cannot read " + path_.string()};
    }
    return bytes;
  }

private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, &std::fclose};
};

} // namespace streaming
