#include "node_state.hpp"

#include <runtime/launch.hpp>
#include <runtime/notice.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

/// What the sessions of one `serve` share. They may run on any worker.
class ledger {
public:
  ledger(const node_setup& setup, const casting& cast, server how)
      : setup_{setup}, cast_{cast}, how_{std::move(how)} {}

  task<> play(std::unique_ptr<node_state::errand> errand) {
    std::exception_ptr failure;
    try {
      co_await errand->reach(request::stage::settled);
      session* const joined = errand->wanted().take();
      errand.reset();
      co_await how_.play(*joined);
    } catch (...) {
      failure = std::current_exception();
    }
    note(failure);
  }

  [[nodiscard]] tcp::served totals() {
    const std::scoped_lock lock{mutex_};
    return totals_;
  }

private:
  void note(const std::exception_ptr& failure) {
    const std::scoped_lock lock{mutex_};
    ++(failure ? totals_.failed : totals_.completed);
    if (!failure) {
      return;
    }
    try {
      if (how_.on_failure) {
        how_.on_failure(failure);
        return;
      }
    } catch (...) {
      setup_.log("on_failure threw: " + text_of(std::current_exception()));
    }
    setup_.log(cast_.protocol->roles[cast_.roles.front()] + " failed in a session of " +
               cast_.protocol->name + ": " + text_of(failure));
    if (setup_.on_unhandled) {
      setup_.on_unhandled(failure);
    }
  }

  const node_setup& setup_;
  const casting& cast_;
  server how_;
  std::mutex mutex_;
  tcp::served totals_;
};

/// The tasks of the sessions, spread over the pool. Awaiting this waits until none is left, and
/// passes on whatever would interrupt that.
class players {
public:
  /// Runs `work` on the worker that has the fewest of these tasks, the caller's if that is one.
  void start(task<> work) {
    tasks_->add(std::make_unique<fixed_group<task<>>>(std::move(work)));
    std::unique_lock lock{mutex_};
    const auto load = std::ranges::min_element(loads_);
    ++*load;
    ++count_;
    lock.unlock();
    tasks_->start(worker::current()->sibling(static_cast<std::size_t>(load - loads_.begin())),
                  [this, load] {
                    const std::scoped_lock ending{mutex_};
                    --*load;
                    --count_;
                    one_ended.post();
                  });
  }

  [[nodiscard]] std::size_t size() {
    const std::scoped_lock lock{mutex_};
    return count_;
  }

  void stop(const session_error& why) { tasks_->stop(why); }

  bool colloquy_start(fiber& runner) { return tasks_->await(runner); }
  static void colloquy_finish(fiber& /*runner*/) noexcept {}

  notice one_ended;

private:
  std::shared_ptr<launch> tasks_ = std::make_shared<launch>();
  std::mutex mutex_;
  /// By distance from the server's worker.
  std::vector<std::size_t> loads_ = std::vector<std::size_t>(worker::current()->siblings());
  std::size_t count_ = 0;
};

/// Returns when the node drains or the stop token fires.
task<> take_invitations(node_state& node, const casting& cast, std::size_t max_sessions,
                        players& sessions, ledger& book) {
  while (!node.draining() && !cast.limits.stop.stop_requested()) {
    if (sessions.size() >= max_sessions) {
      co_await sessions.one_ended.next();
      continue;
    }
    auto errand = std::make_unique<node_state::errand>(node, cast, false);
    co_await errand->reach(request::stage::invited);
    if (errand->wanted().was_invited) {
      sessions.start(book.play(std::move(errand)));
    } else if (!node.draining() && !cast.limits.stop.stop_requested()) {
      (void)errand->wanted().take(); // throws why it cannot listen
    }
  }
}

} // namespace

task<tcp::served> serve_sessions(std::shared_ptr<node_state> node, casting cast, server how) {
  const std::size_t max_sessions = how.max_sessions;
  ledger book{node->setup(), cast, std::move(how)};
  players sessions;
  std::exception_ptr failure;
  try {
    co_await take_invitations(*node, cast, max_sessions, sessions, book);
    while (sessions.size() > 0) {
      co_await sessions.one_ended.next();
    }
  } catch (const session_error& interrupted) {
    failure = std::current_exception();
    sessions.stop(interrupted);
  } catch (...) {
    failure = std::current_exception();
    sessions.stop({errc::stopped, "", "the node could not go on serving"});
  }
  co_await sessions;
  if (failure) {
    std::rethrow_exception(failure);
  }
  co_return book.totals();
}

} // namespace colloquy::detail
