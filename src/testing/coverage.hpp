#pragma once

#include <colloquy/session/observer.hpp>
#include <colloquy/session/session_kind.hpp>

#include <set>
#include <string>
#include <vector>

namespace colloquy::detail {

/// Notes which moves of their protocols the sessions make.
class coverage final : public observer {
public:
  void on(const event& happened) noexcept override;

  /// As `testing::report::uncovered`.
  [[nodiscard]] std::vector<std::string> gaps() const;

private:
  std::vector<const session_kind*> protocols_;
  std::set<const move*> covered_;
};

} // namespace colloquy::detail
