#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>
#include <string_view>

/// A folder that is removed with all that is in it.
class scratch_folder {
public:
  scratch_folder() {
    std::string name = std::filesystem::temp_directory_path() / "colloquy-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      throw std::runtime_error{"cannot make " + name};
    }
    path = name;
  }
  scratch_folder(const scratch_folder&) = delete;
  scratch_folder& operator=(const scratch_folder&) = delete;
  ~scratch_folder() { std::filesystem::remove_all(path); }

  std::filesystem::path write(const std::string& name,
                              std::string_view content) const { // NOLINT(modernize-use-nodiscard)
    std::filesystem::create_directories((path / name).parent_path());
    std::ofstream{path / name, std::ios::binary} << content;
    return path / name;
  }

  std::filesystem::path path;
};

/// ASCII `text` in UTF-16.
inline std::string utf16(std::string_view text, bool big_endian, bool mark) {
  std::string wide = !mark ? "" : big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char c : text) {
    wide += big_endian ? '\0' : c;
    wide += big_endian ? c : '\0';
  }
  return wide;
}
