#pragma once

// A dialler leads from one party of a plan to a later one, and all the sessions of that plan on one
// core share it. Their calls wait here, at no cost, until a replica can serve them. One kind of
// dialler sends invitations, and the other opens links.
//
// An invitation that is lost can be sent again, but a link or an early session cannot. So those use
// only a binding that the peer is known to have, and therefore withdraws if it leaves.

#include "replica_set.hpp"

#include <party/stream.hpp>

#include <concepts>
#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// The queue of calls to one party, and the replicas of that party.
class dialler : protected replica_set::owner {
public:
  dialler(const dialler&) = delete;
  dialler& operator=(const dialler&) = delete;

  /// Queues the call, which may get its turn at once. One that asks `again` goes first.
  void ask(call& asking, bool again = false);
  /// The call is over, wherever it had got to.
  void end(call& asking);
  /// A call has been answered, which makes room for another.
  void on_change() final;
  /// The replica that the call has asked says whether the call `waits` for a seat there.
  virtual void on_queued(call& /*asking*/, bool /*waits*/) {}
  /// Dials, because a call will come.
  void prepare();

  /// For a link: a replica that leads to its node, or to any while that is not known. May be null.
  [[nodiscard]] replica* replica_for(const call& link) const noexcept;
  /// Why the call waits, as text for an error.
  [[nodiscard]] std::string status(const call& waiting) const;

protected:
  dialler(node_core& core, const manifest& protocol, bind_frame bound, const std::string& setting,
          bool links);
  ~dialler() = default;

  /// Gives a turn to each call that can go on. It is called only if some calls wait, and after what
  /// may be dialled has been.
  virtual void give_turns() = 0;

  [[nodiscard]] bool has_calls() const noexcept { return !blocked_.empty() || !fresh_.empty(); }
  [[nodiscard]] call* next() noexcept {
    return blocked_.empty() ? fresh_.pop_front() : blocked_.pop_front();
  }
  /// `visit` may take the call that it is given out of its list, but no other.
  template <std::invocable<call&> Visit> void for_each_call(Visit visit) {
    for (linked_list<call>* const calls : {&blocked_, &fresh_}) {
      for (call* each = calls->first(); each != nullptr;) {
        visit(*std::exchange(each, calls->after(*each)));
      }
    }
  }

  /// Withdraws a queued call from its replica, and puts it before the new calls. `on_change` must
  /// follow.
  void call_back(call& queued);

  replica_set replicas_;

private:
  void on_dial_failure(const dial_failure& why) final;
  void on_unread(call& sent) final;
  /// Fails the waiting calls that cannot succeed, and tells the rest if they are blocked.
  void judge_waiting();
  [[nodiscard]] dial_failure unreachable() const;

  const bool links_;
  /// The calls that have had `on_blocked`, or have been sent back by a replica.
  linked_list<call> blocked_;
  linked_list<call> fresh_; ///< The other calls, which go after those.
  bool any_impatient_ = false;
  bool advancing_ = false;
};

std::shared_ptr<dialler> make_invitation_dialler(node_core& core, const manifest& protocol,
                                                 bind_frame bound, const std::string& setting);
std::shared_ptr<dialler> make_link_dialler(node_core& core, const manifest& protocol,
                                           bind_frame bound, const std::string& setting);

/// Lets a core's plans share their diallers. A dialler ends with the last plan that uses it.
class dialler_table {
public:
  explicit dialler_table(node_core& core) noexcept : core_{core} {}

  /// `setting` has the addresses, if there are any.
  [[nodiscard]] std::shared_ptr<dialler> to(const manifest& protocol, stream::relation calls,
                                            bind_frame bound, const std::string& setting);

private:
  using key = std::tuple<const manifest*, std::vector<role_set>, party_tree, std::size_t,
                         std::size_t, std::string, std::string>;

  node_core& core_;
  std::map<key, std::weak_ptr<dialler>> known_;
};

} // namespace colloquy::detail
