#pragma once

#include <cstddef>
#include <string>

namespace colloquy::detail {

/// What a transport knows of a session whose roles are in several processes. Safe from any thread.
class surroundings {
public:
  surroundings() = default;
  surroundings(const surroundings&) = delete;
  surroundings& operator=(const surroundings&) = delete;
  virtual ~surroundings() = default;

  /// Where a role in another process is, in words that follow its name.
  [[nodiscard]] virtual std::string whereabouts(std::size_t role) const = 0;
};

} // namespace colloquy::detail
