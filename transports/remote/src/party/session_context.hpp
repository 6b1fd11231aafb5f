#pragma once

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/tcp/peer_info.hpp>
#include <frames/terms.hpp>
#include <runtime/recycling.hpp>
#include <session/remote_context.hpp>

#include <cstddef>
#include <memory>
#include <mutex>
#include <span>
#include <string>

namespace colloquy::detail {

/// What the roles of a party may ask about their session. The session owns it.
class session_context final : public remote_context, public recycled {
public:
  /// `told` is null if the session has no terms.
  session_context(std::size_t roles, std::shared_ptr<const terms> told, instant deadline)
      : session_terms{std::move(told)}, callers_deadline{deadline}, by_role_(roles) {}

  /// Null for a session in one process.
  [[nodiscard]] static const session_context* of(const session& asked) noexcept {
    return static_cast<const session_context*>(asked.remote());
  }

  /// Notes who plays `roles`. That may change: an early session that is turned away may come to
  /// another replica.
  void meet(std::span<const std::size_t> roles, const std::shared_ptr<tcp::peer_info>& who);
  [[nodiscard]] tcp::peer_info peer(std::size_t role) const;
  [[nodiscard]] std::string whereabouts(std::size_t role) const override;

  const std::shared_ptr<const terms> session_terms;
  const instant callers_deadline;

private:
  mutable std::mutex mutex_;
  recycled_vector<std::shared_ptr<const tcp::peer_info>> by_role_;
};

} // namespace colloquy::detail
