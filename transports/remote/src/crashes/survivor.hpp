#pragma once

// What a party does differently if roles may crash. It tells the arbiter what goes wrong instead of
// killing the session, applies the arbiter's fences and verdicts, and closes through the arbiter.
// See arbiter.hpp.

#include "arbiter.hpp"

#include <colloquy/runtime/error.hpp>
#include <frames/crash_frames.hpp>
#include <party/stream.hpp>

#include <optional>
#include <vector>

namespace colloquy::detail {

class crash_table;
class party;
class traffic;

/// One party's side of the agreement on crashes. It lives from the start of the party's session,
/// and is not used once that is over.
class survivor final : arbiter::own_party {
public:
  /// Unless it `arbitrates`, the party's first stream leads to the arbiter.
  survivor(party& of, bool arbitrates);

  /// Returns false if the frame is the party's own business. Throws `malformed`.
  [[nodiscard]] bool on_frame(stream& from, frame_type type, bytes body);
  /// The stream is of no more use. With `dismissed`, the peer may well have gone on without this
  /// party.
  void lose(stream& to, const session_error& why, bool dismissed);
  /// Passes on what the roles have found, and lets them find the crashes that are due.
  void review();
  /// The roles have ended or crashed, and all that they sent is on its way.
  void on_roles_ended();
  /// The party is over.
  void retire() noexcept;
  /// Whether there has been a verdict on each of `roles`.
  [[nodiscard]] bool all_judged(std::span<const std::size_t> roles) const noexcept;

private:
  [[nodiscard]] message_counts fence(const fence_frame& order) override;
  void apply_verdict(const verdict_frame& verdict) override;
  [[nodiscard]] bool crash_laggards(const kill_frame& cause) override;
  [[nodiscard]] bool has_ended() const noexcept override { return ended_; }
  void kill(const kill_frame& cause) override;

  /// Handles a frame from the arbiter. Returns false if it is the party's own business.
  [[nodiscard]] bool on_order(frame_type type, bytes body);
  void check_suspects(const role_set& roles) const;
  void stop(const role_set& roles, const kill_frame& cause);
  void accuse(const suspect_frame& told);
  [[nodiscard]] bool all_stopped(std::span<const std::size_t> roles) const noexcept;
  [[nodiscard]] bool is_expendable() const noexcept;
  [[nodiscard]] bool leads_to_arbiter(const stream& link) const noexcept;
  [[nodiscard]] traffic& flow() const noexcept;
  [[nodiscard]] crash_table& crashes() const noexcept;

  party& party_;
  std::optional<arbiter> arbiter_;
  std::vector<bool> judged_; ///< By role.
  bool ended_ = false;
};

} // namespace colloquy::detail
