#pragma once

// How the parties of a session agree on a crash. agreement.pml models it.
//
// One party with a reliable role is the *arbiter*, and has a stream to each other. It alone
// decides, so a crash is the same for all; and if it fails, the session is killed.
//
//  1. A party that finds a marked role at fault sends the arbiter `suspect`.
//  2. The arbiter sends `fence` to each party that has a living role which talks to the suspect.
//     That sends the suspect nothing more, holds back what comes from it, and answers `fenced` with
//     the messages that it knows marked roles to have sent: those that have arrived, and those that
//     their stamps name.
//  3. Once all have answered, or have become suspects themselves, the arbiter sends everybody the
//     `verdict`. Its *cut* is the most that anybody knew of on each channel from the suspect.
//  4. A receiver delivers just the messages of the cut, and then the crash. If one of them cannot
//     come any more, the receiver fails: it crashes too, or kills the session.
//
// So nobody finds a crash before all its hearers are fenced, and what the survivors receive is all
// that the suspect had sent up to some moment.

#include <colloquy/remote/manifest.hpp>
#include <flow/count_table.hpp>
#include <frames/crash_frames.hpp>
#include <party/stream.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <span>
#include <vector>

namespace colloquy::detail {

/// The arbiter's side of that agreement. Its `survivor` owns it.
class arbiter {
public:
  /// The arbiter's own party. Only `kill` ends the session.
  class own_party {
  public:
    [[nodiscard]] virtual message_counts fence(const fence_frame& order) = 0;
    virtual void apply_verdict(const verdict_frame& verdict) = 0;
    /// As `crash_table::crash_laggards`.
    [[nodiscard]] virtual bool crash_laggards(const kill_frame& cause) = 0;
    [[nodiscard]] virtual bool has_ended() const noexcept = 0;
    virtual void kill(const kill_frame& cause) = 0;

  protected:
    ~own_party() = default;
  };

  /// All the arguments must outlive this.
  arbiter(own_party& own, worker& home, const manifest& protocol,
          std::span<const std::size_t> own_roles, std::span<stream* const> others);

  /// `from` is null for its own party. These throw `malformed`.
  void on_suspect(const stream* from, const suspect_frame& told);
  void on_fenced(const stream& from, const fenced_frame& answer);

  /// Whether each other party is done or has crashed, and no crash is being agreed on.
  [[nodiscard]] bool may_close() const noexcept;

private:
  struct peer {
    const stream* link;
    std::size_t unanswered = 0; ///< The fences that it has yet to answer.
    /// The time of its last answer, or of the first fence after that.
    instant silent_since{};
  };

  void check(std::span<const std::size_t> accusers, const suspect_frame& told) const;
  void on_lost(std::span<const std::size_t> accusers, const suspect_frame& told);
  void on_closing(const stream* from, const suspect_frame& told);
  /// Fences those of `roles` that are alive.
  void suspect(std::span<const std::size_t> roles, const kill_frame& cause);
  [[nodiscard]] bool must_be_fenced(const stream& link, const role_set& suspects) const;
  void judge_if_fenced();
  /// When `other` becomes a suspect for not answering, if ever.
  [[nodiscard]] instant answer_due(const peer& other) const noexcept;
  void on_answer_timeout();
  [[nodiscard]] bool any_alive(std::span<const std::size_t> roles) const noexcept;
  [[nodiscard]] bool is_awaited(const peer& other) const noexcept {
    return other.unanswered > 0 && any_alive(other.link->roles);
  }

  own_party& own_;
  worker& home_;
  const manifest& protocol_;
  std::span<const std::size_t> own_roles_;
  std::vector<peer> others_;
  std::vector<bool> alive_; ///< By role: it has never been a suspect.
  std::vector<fence_frame> unjudged_;
  count_table known_;
  callback_timer answer_timer_;
  duration patience_ = unlimited; ///< The shortest timeout that has led to one of `unjudged_`.
};

} // namespace colloquy::detail
