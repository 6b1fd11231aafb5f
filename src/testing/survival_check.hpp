#pragma once

#include <colloquy/session/observer.hpp>

#include <cstdint>
#include <set>
#include <string>

namespace colloquy::detail {

/// Finds the sessions that lost a role and should have gone on, but were killed or had a further
/// role drop its endpoint. What a scenario throws does not show them: the crashed role's error
/// comes first, and hides the others.
class survival_check final : public observer {
public:
  explicit survival_check(bool drop_is_injected) noexcept : drop_is_injected_{drop_is_injected} {}

  void on(const event& happened) noexcept override;

  /// What went wrong in the first such session. Empty if there is none.
  [[nodiscard]] const std::string& first_failure() const noexcept { return first_failure_; }

private:
  bool drop_is_injected_;
  std::set<std::uint64_t> with_crashes_; ///< By the number of the session.
  std::string first_failure_;
};

} // namespace colloquy::detail
