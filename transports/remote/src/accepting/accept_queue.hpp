#pragma once

// Pairs the invitations that reach any of a node's workers with the seats of its `accept`s and
// `serve`s. There is a line for each role of each version of a protocol, so a crowd in one line
// delays no other. In a line, invitations wait only while no acceptor has a free seat, and both
// invitations and acceptors are served in order. An inviter thus gets seats in proportion to its
// part of the line, so that part has the same cap for all inviters.
//
// An invitation waits in the line of its own version. Unless a `serve` of that version is open, it
// may also claim the seats of other versions that suit it: see other_versions.cpp.
//
// One lock guards it all. Whatever follows from a change, such as telling a worker that one of its
// invitations has a seat, is done after the lock is released.

#include "acceptor.hpp"
#include "invitation.hpp"

#include <colloquy/tcp/config.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <variant>

namespace colloquy::detail {

class core_group;

/// The error for a call that needs the node to listen, once the node drains.
std::exception_ptr no_more_sessions();

/// The invitations that wait for one role of one version, and the acceptors that have a free seat
/// for it.
struct waiting_line {
  const line_key* key = nullptr;
  /// It has ever had an acceptor. Other lines end with their last invitation.
  bool awaited = false;
  linked_list<acceptor::listing> acceptors;
  linked_list<invitation> waiting;
  const manifest* version = nullptr; ///< If it is awaited.
  /// If it is awaited: its place among the awaited lines, from 1.
  std::uint64_t number = 0;
  std::size_t servers = 0; ///< The `serve`s that are open, with or without a free seat.
  std::size_t length = 0;
  std::size_t inviters = 0; ///< The inviters that have an invitation in it.

  [[nodiscard]] bool open() const noexcept { return servers > 0 || !acceptors.empty(); }
  /// The first acceptor that plays just `roles`, or else the first of all, or null. It is moved to
  /// the back.
  [[nodiscard]] acceptor* next_acceptor(std::span<const std::size_t> roles) noexcept;
};

/// A node's one meeting point of invitations and seats. Safe from any thread.
class accept_queue {
public:
  accept_queue(core_group& of, const tcp::limits_config& limits) noexcept
      : group_{of}, limit_{limits.half_joined_sessions} {}

  // Acceptors.

  void add(const std::shared_ptr<acceptor>& added);
  /// Closes the acceptor for `why`, and kills the parties that have its seats and have yet to
  /// start.
  void withdraw(acceptor& leaving, const session_error& why);
  /// Closes each acceptor that is `chosen`, which is called under the lock.
  void fail(const std::function<bool(const casting&)>& chosen, const tcp::config_error& why);
  /// Turns away the invitations that wait and all later ones, and closes each acceptor.
  void drain();

  // Invitations.

  /// If the answer is `waits`, another is posted to the invitation's worker later, unless the
  /// invitation has left by then.
  [[nodiscard]] queue_answer enter(invitation& asking, const line_key& wanted,
                                   std::span<const std::size_t> roles, inviter* by);
  /// How many seats such an invitation could claim now, or else the offer that it would get.
  [[nodiscard]] std::variant<std::size_t, version_offer> free_seats(const line_key& wanted,
                                                                    const choice_ref& chosen);
  void leave(invitation& waiting);
  void give_back(seat& claimed, bool used);

  // Promises.

  /// Returns how many seats `made` may promise. If any, it stands until `release`. `again` says
  /// that it stands already.
  [[nodiscard]] std::size_t promise(acceptor& of, promise_of_seats& made, bool again);
  /// A seat for an early session; null if the promise cannot be kept.
  [[nodiscard]] std::shared_ptr<seat> claim(acceptor& of);
  void release(acceptor& of, promise_of_seats& made);

private:
  class change;

  std::shared_ptr<seat> claim_seat(acceptor& of, change& now);
  /// Puts the acceptor in the lines of its roles, as `unlist` takes it out.
  static void list(acceptor& of, bool first_in_line) noexcept;
  /// Gives the free seats of a listed acceptor to the oldest invitations that wait for them.
  void offer_seats(acceptor& of, change& now);
  /// `visit` may end the line that it is given.
  template <std::invocable<waiting_line&> Visit>
  void for_each_version(const line_key& role, Visit visit);
  [[nodiscard]] static invitation* first_to_suit(waiting_line& line,
                                                 std::uint64_t version) noexcept;
  /// Answers `differs` to each invitation that waits for a role of `of`, and to which some open
  /// version is new.
  void offer_versions(const acceptor& of, change& now);
  /// The invitations that waited for `closed` may now claim the seats of other versions.
  void send_elsewhere(const acceptor& closed, change& now);
  /// The highest `number` of another version that is open, or 0.
  [[nodiscard]] std::uint64_t newest_open_beside(const line_key& wanted);
  [[nodiscard]] version_offer offer_for(const line_key& wanted);
  [[nodiscard]] bool has_room(const waiting_line& line, const inviter& by,
                              const choice_ref& chosen);
  /// Removes an invitation from its line, and posts it `answer`.
  void dismiss(invitation& waiting, queue_answer answer, change& now);
  void remove(invitation& waiting);
  void close(acceptor& of, acceptor::state how, std::exception_ptr why, change& now);
  static void unlist(acceptor& of) noexcept;
  static void recall(acceptor& of, change& now);
  void end_if_idle(acceptor& of, change& now);

  core_group& group_;
  const std::size_t limit_;
  std::mutex mutex_;
  std::map<line_key, waiting_line> lines_;
  std::size_t unawaited_ =
      0; ///< The invitations in lines that never had an acceptor. They share one limit.
  std::uint64_t arrivals_ = 0;
  std::list<std::shared_ptr<acceptor>> acceptors_;
  std::uint64_t lines_awaited_ = 0;
  std::size_t choosers_ = 0; ///< The invitations that wait with a choice.
  /// The ids and fingerprints of all the versions that were ever accepted. A node may accept two
  /// versions of a protocol, in different roles.
  std::set<std::uint64_t> ever_awaited_;
  bool draining_ = false;
};

} // namespace colloquy::detail
