#pragma once

// Follows a trace with the model, and throws a `violation` at the first report that it forbids.
//
// The events of one instant may reach a fiber in any order, since they travel between workers. So
// news *may* be acted on as soon as it exists, and *must* have been by the time the clock moves.
// From then on it is certain. The model knows nothing of chains, and of workers only what the table
// says, so it asks the same of a chain as of its separate awaits, and of `spread` as of one worker.
//
// Three things do not show in a trace: when a wait on a handle passes its news on, which race a
// race's stop belongs to, and whether a kill only reads like a stop. The monitor guesses, and
// `judge` tries again if a guess leads nowhere.

#include "model.hpp"
#include "verdict.hpp"

#include <utility>
#include <vector>

namespace stopping {

/// Runs through the sequences of guesses, depth first.
class guesses {
public:
  std::size_t one_of(std::size_t options);
  /// Moves on to the next sequence. False if there is none.
  bool try_again();

private:
  struct guess {
    std::size_t taken;
    std::size_t options;
  };
  std::vector<guess> made_;
  std::size_t used_ = 0;
};

class monitor {
public:
  monitor(const program& plan, guesses& guess, coverage& seen);

  void follow(report seen);

private:
  struct wait_state {
    const instruction* doing = nullptr; ///< Null if the fiber runs or is queued.
    id end = nobody;
    id second = nobody;
    int item = 0;
    tick since = 0;        ///< In a step, since when its present link has waited.
    std::size_t order = 0; ///< Among all waits.
    tick began = since;
    std::size_t link = 0; ///< How many links of a step can have been done.
    bool in_close = false;
    bool began_with_news = false;
    bool took_effect = false; ///< Its message has arrived, or its item is in the mailbox.
    id scope = nobody;        ///< Of the members.
    std::vector<id> ended{};  ///< The members, in the order in which they ended.
    bool decided = false;
    std::vector<cause> failing{};   ///< What tasks had let out by the time that it was decided.
    std::vector<cause> passed_on{}; ///< To the handle.
  };

  struct task_state {
    id fiber = nobody;
    id maker = nobody;
    id parent = nobody; ///< The fiber that awaits it as a member.
    int worker = -1;
    bool spawned = false;
    bool ended = false;
    cause failure{};
    wait_state wait{}; ///< Only in the task that started the fiber.
  };

  enum class place { nowhere, task, message, item, result, gone };

  struct end_state {
    place is = place::nowhere;
    id in = nobody; ///< The task that has or returned it, or the session that carries it.
    bool cancelled = false;
    cause dropped_by{};         ///< The exception that destroyed it.
    bool stop_owed = false;     ///< It was dropped by a stopped task, so a stop must be the cause.
    bool newly_held = false;    ///< Its holder came by it while a stop was due.
    std::vector<news> stops{};  ///< Those that its last owner may have killed it with.
    std::vector<news> missed{}; ///< Those of a fiber that dropped it without holding it.
    bool may_time_out = false;  ///< At this instant.
  };

  struct session_state {
    tick opened = never;
    tick deadline = never;
    bool deadline_kept = false;
    bool token_fired = false;
    bool closed = false;
    int queued = 0;
    int closing = 0; ///< How many roles can have reached their end.
  };

  static void require(bool holds, const char* rule) {
    if (!holds) {
      throw violation{rule};
    }
  }
  void count(feat done) { ++seen_.others[static_cast<std::size_t>(done)]; }
  void count(id fiber, column event);

  // monitor.cpp: tasks and time.
  cause recognise(const report& seen);
  void on_made(const report& seen);
  void on_began(const report& seen);
  void on_left(const report& seen);
  void on_time_passing(tick until);

  // table.cpp: the cells.
  void raise(id scope, const cause& why);
  [[nodiscard]] bool is_certain(const news& item, id fiber) const;
  [[nodiscard]] bool news_is_certain(id fiber) const;
  [[nodiscard]] bool stop_is_certain(id fiber) const;
  [[nodiscard]] bool is_exposed(id end, id fiber) const;
  void require_held_killed(id fiber) const;
  void require_may_go_on_waiting(id fiber) const;
  void on_ended(const report& seen);
  void end_interruptible(id fiber, const report& seen);
  void end_first_ready(id fiber, const report& seen);
  void require_first_due(id fiber, const cause& why);

  // table_tasks.cpp: the rows about other tasks.
  void on_member_ended(id member);
  void require_first_failure(const wait_state& group, const std::vector<cause>& failures,
                             const cause& thrown) const;
  void end_group(id fiber, const report& seen);
  [[nodiscard]] bool may_depend_on(const report& seen, id joiner) const;
  void pass_on_to_handles(const report& seen);

  // monitor_sessions.cpp: endpoints and kills.
  void hold(id fiber, id end);
  void on_opened(const report& seen);
  void on_given(const report& seen);
  void on_got(const report& seen);
  void send_away(id end, id carrier);
  void let_go(id fiber, id end);
  [[nodiscard]] id discarder_of(id end) const;
  [[nodiscard]] bool reads_like_missed_stop(id session, const cause& why) const;
  void require_explained(id session, const cause& why);
  void on_killed(id session, const cause& why);
  [[nodiscard]] bool may_be_arriving(id end, const wait_state& wait) const;
  bool is_stop_for(id end, const cause& why);
  [[nodiscard]] bool may_be_dropped(id end) const;
  [[nodiscard]] bool is_dead(id session) const {
    return static_cast<bool>(model_.kill_of(session).why);
  }
  [[nodiscard]] bool is_doomed(id session) const;

  // monitor_steps.cpp: steps and their timeouts.
  void advance_steps();
  bool advance_step(wait_state& step);
  void end_step(id fiber, const report& seen);
  [[nodiscard]] tick expiry_of(const wait_state& wait, id end) const;
  void let_sessions_wait();

  // monitor_sharing.cpp: the mailbox and the mutex.
  void on_did(const report& seen);
  void end_shared(id fiber, const report& seen);
  void commit_push(wait_state& push);
  void take_item(int item);
  void require_nothing_to_share(const wait_state& wait) const;

  const program& plan_;
  guesses& guess_;
  coverage& seen_;
  model model_;
  tick now_ = 0;
  bool pool_ended_ = false;
  std::size_t waits_ = 0;
  std::vector<task_state> tasks_;
  std::array<end_state, most_ends> ends_{};
  std::array<session_state, most_sessions> sessions_{};
  std::vector<id> unseen_decisions_; ///< The scopes whose stop has not shown in the trace yet.
  std::vector<cause> errors_;        ///< By their serial in the trace.
  std::vector<cause> thrown_;        ///< What fibers and tasks have let out so far.
  std::vector<int> items_;
  bool mailbox_closed_ = false;
  id lock_owner_ = nobody;
};

} // namespace stopping
