#pragma once

// Pairs the invitations that reach any of a node's workers with the seats of its `accept`s and
// `serve`s. There is a line for each role of each version of a protocol, so a crowd in one holds up
// no other. In a line, invitations wait only while no acceptor has a free seat, and both are taken
// in order. An inviter thus gets seats in proportion to its part of the line, so all have the same
// cap on it.
//
// An invitation waits in the line of its own version. Unless that is served, it may also take the
// seats of those that suit it. To judge that takes time, so the accept queue has its worker do so,
// once for each new version.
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

/// What a call gets that would need the node to listen, once that drains.
std::exception_ptr no_more_sessions();

struct waiting_line {
  const line_key* key = nullptr;
  bool awaited = false; ///< Ever. Other lines end with their last invitation.
  linked_list<acceptor::listing> acceptors;
  linked_list<invitation> waiting;
  const manifest* version = nullptr; ///< If it is awaited.
  std::uint64_t number = 0;          ///< The same; from 1.
  std::size_t servers = 0;           ///< The `serve`s that are open, with or without a free seat.
  std::size_t length = 0;
  std::size_t inviters = 0; ///< That have an invitation in it.

  [[nodiscard]] bool open() const noexcept { return servers > 0 || !acceptors.empty(); }
  /// The first that plays just `roles`, or else the first. It goes to the back.
  [[nodiscard]] acceptor* next_acceptor(std::span<const std::size_t> roles) noexcept;
};

/// Safe from any thread.
class accept_queue {
public:
  accept_queue(core_group& of, const tcp::limits_config& limits) noexcept
      : group_{of}, limit_{limits.half_joined_sessions} {}

  // Hosts.

  void add(const std::shared_ptr<acceptor>& added);
  /// Closes it for `why`, and kills the parties that have its seats and have yet to start.
  void withdraw(acceptor& leaving, const session_error& why);
  /// The same, for each acceptor that is `chosen`, which is called with the lock held.
  void fail(const std::function<bool(const casting&)>& chosen, const tcp::config_error& why);
  /// Turns away the invitations that wait and all later ones, and closes each acceptor.
  void drain();

  // Invitations.

  /// If it `waits`, another verdict is posted to its worker, unless it has left by then.
  [[nodiscard]] queue_answer enter(invitation& asking, const line_key& wanted,
                                   std::span<const std::size_t> roles, inviter* by);
  /// Those that such an invitation could take now, or else the offer that it would get.
  [[nodiscard]] std::variant<std::size_t, version_offer> free_seats(const line_key& wanted,
                                                                    const choice_ref& chosen);
  void leave(invitation& waiting);
  void give_back(seat& claimed, bool used);

  // Promises.

  /// Returns how many seats `made` may promise. If any, it stands until `release`. `again` says
  /// that it stands already.
  [[nodiscard]] std::size_t promise(acceptor& of, promise_of_seats& made, bool again);
  /// Null if the promise cannot be kept.
  [[nodiscard]] std::shared_ptr<seat> claim(acceptor& of);
  void release(acceptor& of, promise_of_seats& made);

private:
  class change;

  std::shared_ptr<seat> claim_seat(acceptor& of, change& now);
  static void list(acceptor& of, bool first_in_line) noexcept;
  /// It is listed.
  void offer_seats(acceptor& of, change& now);
  /// `visit` may end the line that it is given.
  template <std::invocable<waiting_line&> Visit>
  void for_each_version(const line_key& role, Visit visit);
  [[nodiscard]] static invitation* first_to_suit(waiting_line& line,
                                                 std::uint64_t version) noexcept;
  /// To those who wait for its roles, and to whom an open version is new.
  void offer_versions(const acceptor& of, change& now);
  /// Its callers may now take the seats of other versions.
  void send_elsewhere(const acceptor& closed, change& now);
  /// The highest `number` of another version that is open, or 0.
  [[nodiscard]] std::uint64_t newest_open_beside(const line_key& wanted);
  [[nodiscard]] version_offer offer_for(const line_key& wanted);
  [[nodiscard]] bool has_room(const waiting_line& line, const inviter& by,
                              const choice_ref& chosen);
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
      0; ///< The invitations in lines that never had an acceptor share one limit.
  std::uint64_t arrivals_ = 0;
  std::list<std::shared_ptr<acceptor>> acceptors_;
  std::uint64_t lines_awaited_ = 0;
  std::size_t choosers_ = 0; ///< The invitations that wait with a choice.
  /// Versions and fingerprints. A node may accept two versions of a protocol, in different roles.
  std::set<std::uint64_t> ever_awaited_;
  bool draining_ = false;
};

} // namespace colloquy::detail
