#pragma once

// Pairs the invitations that reach any of a node's workers with the seats of its `accept`s and
// `serve`s. There is a line for each role of each version of a protocol, so a crowd in one holds up
// no other. In a line, invitations wait only while no acceptor has a free seat, and both are taken
// in order. An inviter thus gets seats in proportion to its part of the line, so all have the same
// cap on it.
//
// One lock guards it all. Whatever follows from a change, such as telling a worker that one of its
// invitations has a seat, is done after the lock is released.

#include "acceptor.hpp"
#include "invitation.hpp"

#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <set>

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
  std::size_t servers = 0;           ///< The `serve`s that are open, with or without a free seat.
  std::size_t length = 0;
  std::size_t inviters = 0; ///< That have an invitation in it.

  [[nodiscard]] bool open() const noexcept { return servers > 0 || !acceptors.empty(); }
  /// The first that plays just `roles`, or else the first. It goes to the back.
  [[nodiscard]] acceptor* next_acceptor(std::span<const std::size_t> roles) noexcept;
};

/// Safe from any thread.
class lobby {
public:
  lobby(core_group& of, const tcp::limits_config& limits) noexcept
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
  [[nodiscard]] verdict enter(invitation& asking, const line_key& wanted,
                              std::span<const std::size_t> roles, inviter* by,
                              std::uint64_t chosen_as_of);
  /// Those in that line, or if it is not open, in all the versions of its role.
  [[nodiscard]] std::size_t free_seats(const line_key& wanted);
  void leave(invitation& waiting);
  void give_back(seat& taken, bool used);

  // Promises.

  /// Returns how many seats `made` may promise. If any, it stands until `release`. `again` says
  /// that it stands already.
  [[nodiscard]] std::size_t promise(acceptor& of, promise_of_seats& made, bool again);
  /// Null if the promise cannot be kept.
  [[nodiscard]] std::shared_ptr<seat> claim(acceptor& of);
  void release(acceptor& of, promise_of_seats& made);

private:
  class change;

  std::shared_ptr<seat> take_seat(acceptor& of, change& now);
  static void list(acceptor& of, bool first_in_line) noexcept;
  /// It is listed.
  void offer_seats(acceptor& of, change& now);
  /// Those who wait for its roles, in a version that is not open, choose again.
  void on_versions_changed(const acceptor& of, change& now);
  [[nodiscard]] version_offer offer_for(const line_key& wanted) const;
  [[nodiscard]] bool has_room(const waiting_line& line, const inviter& by) const noexcept;
  void dismiss(invitation& waiting, verdict said, change& now);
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
  std::uint64_t offers_ = 1; ///< Counts the changes to what `offer_for` yields.
  /// Versions and fingerprints. A node may accept two versions of a protocol, in different roles.
  std::set<std::uint64_t> ever_awaited_;
  bool draining_ = false;
};

} // namespace colloquy::detail
