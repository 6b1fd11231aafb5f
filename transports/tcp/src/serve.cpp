#include "node_state.hpp"

#include <runtime/nursery.hpp>
#include <session/causes.hpp>

#include <mutex>
#include <utility>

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
  }

  const node_setup& setup_;
  const casting& cast_;
  server how_;
  std::mutex mutex_;
  tcp::served totals_;
};

/// Returns when the node drains or the stop token fires.
task<> take_invitations(node_state& node, const casting& cast, std::size_t max_sessions,
                        nursery& sessions, ledger& book) {
  while (!node.draining() && !cast.limits.stop.stop_requested()) {
    if (sessions.size() >= max_sessions) {
      co_await sessions.one_ended();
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
  nursery sessions;
  std::exception_ptr failure;
  try {
    co_await take_invitations(*node, cast, max_sessions, sessions, book);
    while (sessions.size() > 0) {
      co_await sessions.one_ended();
    }
  } catch (const session_error& interrupted) {
    failure = std::current_exception();
    sessions.stop(interrupted);
  } catch (...) {
    failure = std::current_exception();
    sessions.stop({errc::stopped, "", "the node could not go on serving"});
  }
  while (sessions.size() > 0) {
    try {
      co_await sessions.one_ended();
    } catch (const session_error& interrupted) {
      sessions.stop(interrupted);
    }
  }
  if (failure) {
    std::rethrow_exception(failure);
  }
  co_return book.totals();
}

} // namespace colloquy::detail
