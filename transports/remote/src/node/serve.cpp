// `serve`. Its acceptor has a seat for each session that may run at once. The core on which a
// session begins chooses a worker and starts the session's task there; that task gives the seat
// back as it ends. The serving task only waits, first until the acceptor is over and then for the
// last of those tasks.

#include "admit_hook.hpp"
#include "node_state.hpp"

#include <party/request.hpp>
#include <runtime/change_signal.hpp>
#include <runtime/launch.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <mutex>
#include <stop_token>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

/// The workers of the serving task's pool, and how many sessions have roles running on each.
class worker_loads {
public:
  worker_loads() : all_(worker::current()->siblings()) {
    for (std::size_t index = 0; index < all_.size(); ++index) {
      all_[index].on = &worker::current()->sibling(index);
    }
  }

  [[nodiscard]] worker& at(std::size_t index) const noexcept { return *all_[index].on; }
  [[nodiscard]] std::atomic<std::size_t>& load(std::size_t index) noexcept {
    return all_[index].load;
  }

  /// The worker of the session's connection, unless roles work hard there and another worker has
  /// fewer sessions.
  [[nodiscard]] std::size_t choose(node_core& from) const {
    const auto own = std::ranges::find(all_, &from.home(), &entry::on);
    if (all_.size() == 1 || (own != all_.end() && !from.sampler().heavy())) {
      return own != all_.end() ? index_of(*own) : 0;
    }
    const entry& least = *std::ranges::min_element(all_, {}, &entry::count);
    const bool stays = own != all_.end() && own->count() <= least.count() + (least.count() / 4);
    return index_of(stays ? *own : least);
  }

private:
  struct alignas(cache_line) entry {
    worker* on = nullptr;
    std::atomic<std::size_t> load{0};
    [[nodiscard]] std::size_t count() const noexcept {
      return load.load(std::memory_order_relaxed);
    }
  };

  [[nodiscard]] std::size_t index_of(const entry& one) const noexcept {
    return static_cast<std::size_t>(&one - all_.data());
  }

  std::vector<entry> all_;
};

/// Plays the sessions of one `serve`, and counts and reports how they end. It is used from any
/// worker.
class served_sessions {
public:
  served_sessions(const node_setup& setup, const casting& cast, server how)
      : setup_{setup}, cast_{cast}, how_{std::move(how)} {}

  /// Without a session, there is a `failure` to report. The seat is free once this has ended.
  task<> play(session* joined, std::exception_ptr failure, std::shared_ptr<seat> claimed) {
    try {
      if (joined != nullptr) {
        hold_roles(*joined, cast_);
        co_await how_.play(*joined);
      }
    } catch (...) {
      failure = std::current_exception();
    }
    failure ? report(failure) : (void)completed_.fetch_add(1, std::memory_order_relaxed);
    claimed.reset();
  }

  [[nodiscard]] tcp::served totals() {
    const std::scoped_lock lock{mutex_};
    return {completed_.load(), failed_};
  }

private:
  void report(const std::exception_ptr& failure) {
    const std::scoped_lock lock{mutex_};
    ++failed_;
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
  std::atomic<std::size_t> completed_{0};
  std::mutex mutex_;
  std::size_t failed_ = 0;
};

/// The acceptor of a `serve`. It may outlive the serving task, but starts nothing after
/// `stop_starting`.
class serving_acceptor final : public acceptor {
public:
  serving_acceptor(casting cast, std::size_t seats, served_sessions& sessions,
                   const node_setup& setup, tcp::admit_function admit)
      : acceptor{seats}, cast_{std::move(cast)}, admit_{setup, std::move(admit)},
        sessions_{&sessions} {}

  [[nodiscard]] const casting& cast() const noexcept override { return cast_; }

  [[nodiscard]] std::string objection(const tcp::peer_info& who,
                                      const tcp::metadata_map& metadata) override {
    return admit_.objection(who, metadata);
  }

  [[nodiscard]] placement place(node_core& from, seat& claimed) override {
    claimed.worker_index = workers_.choose(from);
    return placement{&workers_.at(claimed.worker_index) != &from.home(),
                     {shared_from_this(), &workers_.load(claimed.worker_index)}};
  }

  void succeed(session& joined, party& /*by*/, std::shared_ptr<seat> claimed) override {
    if (!start(&joined, nullptr, std::move(claimed))) {
      drop_roles(joined, cast_, &*why_stopped_);
    }
  }
  void fail(std::exception_ptr error, std::shared_ptr<seat> claimed) override {
    (void)start(nullptr, std::move(error), std::move(claimed));
  }

  void on_closed(const std::exception_ptr& why) override { note(why, false); }
  void on_over(const std::exception_ptr& why) override { note(why, true); }

  // For the serving task.

  struct news {
    std::exception_ptr why_closed;
    bool over = false;
  };
  [[nodiscard]] news latest() {
    const std::scoped_lock lock{mutex_};
    return news_;
  }
  change_signal changed;

  void stop_starting(const session_error& why) {
    admit_.retire();
    const std::scoped_lock lock{mutex_};
    sessions_ = nullptr;
    why_stopped_ = why;
  }
  void stop_tasks(const session_error& why) { tasks_->stop(why); }

  /// Awaiting this waits until no task is left, and passes on whatever would interrupt that.
  struct last_task {
    launch& tasks;
    bool colloquy_start(fiber& runner) { return tasks.await(runner); }
    static void colloquy_finish(fiber& /*runner*/) noexcept {}
  };
  [[nodiscard]] last_task end_of_tasks() const noexcept { return {*tasks_}; }

private:
  bool start(session* joined, std::exception_ptr failure, std::shared_ptr<seat> claimed) {
    worker& chosen = workers_.at(claimed->worker_index);
    const std::scoped_lock lock{mutex_};
    if (sessions_ == nullptr) {
      return false;
    }
    tasks_->add(std::make_unique<fixed_group<task<>>>(
        sessions_->play(joined, std::move(failure), std::move(claimed))));
    tasks_->start(chosen, [] {});
    return true;
  }

  void note(const std::exception_ptr& why, bool over) {
    {
      const std::scoped_lock lock{mutex_};
      news_ = {why, news_.over || over};
    }
    changed.notify();
  }

  const casting cast_;
  admit_hook admit_;
  worker_loads workers_;
  const std::shared_ptr<launch> tasks_ = std::make_shared<launch>();
  std::mutex mutex_;
  served_sessions* sessions_;
  std::optional<session_error> why_stopped_;
  news news_;
};

/// Returns when the node has drained or the stop token has fired, and no seat is taken.
task<> await_last_seat(node_state& node, serving_acceptor& own) {
  for (serving_acceptor::news seen = own.latest();; seen = own.latest()) {
    if (seen.why_closed && !node.draining() && !own.cast().limits.stop.stop_requested()) {
      std::rethrow_exception(seen.why_closed); // The node cannot listen.
    }
    if (seen.over) {
      co_return;
    }
    co_await own.changed.next();
  }
}

} // namespace

task<tcp::served> serve_sessions(std::shared_ptr<node_state> node, casting cast, server how) {
  if (node->draining() || cast.limits.stop.stop_requested()) {
    co_return tcp::served{};
  }
  const node_state::lease in_use{*node};
  const std::size_t seats = how.max_sessions;
  tcp::admit_function admit = std::exchange(how.admit, nullptr);
  served_sessions sessions{node->setup(), cast, std::move(how)};
  const auto own =
      std::make_shared<serving_acceptor>(cast, seats, sessions, node->setup(), std::move(admit));
  open_to_invitations(in_use.group(), own);
  accept_queue& queue = in_use.group().accept_queue();
  const std::stop_callback on_stop{
      cast.limits.stop, [&] { queue.withdraw(*own, causes::stopped(cast.protocol->name)); }};

  std::exception_ptr failure;
  session_error why{errc::stopped, "", "the node could not go on serving"};
  try {
    co_await await_last_seat(*node, *own);
  } catch (const session_error& interrupted) {
    failure = std::current_exception();
    why = interrupted;
  } catch (...) {
    failure = std::current_exception();
  }
  own->stop_starting(why);
  if (failure) {
    queue.withdraw(*own, why);
    own->stop_tasks(why);
  }
  serving_acceptor::last_task last = own->end_of_tasks();
  co_await last;
  if (failure) {
    std::rethrow_exception(failure);
  }
  co_return sessions.totals();
}

} // namespace colloquy::detail
