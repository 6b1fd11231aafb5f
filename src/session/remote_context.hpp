#pragma once

#include <cstddef>
#include <string>

namespace colloquy::detail {

/// What a transport knows of a session whose roles are in several processes. Safe from any thread.
class remote_context {
public:
  remote_context() = default;
  remote_context(const remote_context&) = delete;
  remote_context& operator=(const remote_context&) = delete;
  virtual ~remote_context() = default;

  /// Where a role in another process is, in words that follow its name.
  [[nodiscard]] virtual std::string whereabouts(std::size_t role) const = 0;
};

} // namespace colloquy::detail
