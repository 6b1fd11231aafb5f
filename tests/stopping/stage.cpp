// The world around a program's tasks: it opens sessions, cancels, ends the pool and lets time pass.

#include "actor.hpp"

namespace stopping {
namespace {

/// No program of this size needs nearly as many, unless a task spins.
constexpr int most_turns = 20'000;

class director {
public:
  explicit director(stage& on) : on_{on} {}

  void start() {
    const program& plan = on_.plan;
    belongings outside;
    for (id session = 0; session < plan.sessions.size(); ++session) {
      if (plan.sessions[session].opened_outside) {
        on_.world.on_a_worker([&] { on_.open(session, nobody, outside); });
      }
      at(plan.sessions[session].token_fires, [this, session] {
        on_.log.note({.what = deed::token_fired, .end = sender_of(session)});
        on_.outside_stops[session].request_stop();
      });
    }
    for (const id root : plan.roots) {
      on_.handles[root] = on_.world.spawn(on_.make(root, nobody, nullptr, outside));
    }
    for (const outside_cancel& each : plan.cancels) {
      at(each.when, [this, each] { on_.cancel(each.root); });
    }
    at(plan.pool_ends, [this] { end_pool(); });
  }

  /// Returns false if the tasks spin or hang.
  bool run() {
    for (int turns = 0; turns < most_turns; ++turns) {
      on_.log.look_for_kills();
      if (on_.world.turn()) {
        continue;
      }
      tick next = on_.world.next_event();
      const bool stuck = next == never && !on_.world.all_done();
      if (next == never && (!stuck || pool_ended_)) {
        on_.log.note({.what = deed::time_passes, .value = never});
        return !stuck;
      }
      // A timer that the runtime forgot shows as this long pause goes by.
      next = stuck ? now_ + 100 : next;
      on_.log.note({.what = deed::time_passes, .value = next});
      on_.world.advance_to(now_ = next);
      if (stuck) {
        end_pool();
      }
    }
    return false;
  }

private:
  void at(tick when, std::function<void()> action) {
    if (when != never) {
      on_.world.after(when, std::move(action));
    }
  }

  void end_pool() {
    pool_ended_ = true;
    on_.log.note({.what = deed::pool_ended});
    on_.world.end_pool();
  }

  stage& on_;
  tick now_ = 0;
  bool pool_ended_ = false;
};

} // namespace

stage::stage(const program& played)
    : plan{played}, world{played}, mailbox{static_cast<std::size_t>(played.mailbox_capacity)},
      handles(played.scripts.size()) {}

void stage::open(id session, id task, belongings& owner) {
  const session_plan& wanted = plan.sessions[session];
  cq::options limits;
  limits.capacity(static_cast<std::size_t>(wanted.capacity));
  if (wanted.timeout != never) {
    limits.timeout(span_of(wanted.timeout));
  }
  if (wanted.deadline != never) {
    limits.deadline(span_of(wanted.deadline));
  }
  if (wanted.token_fires != never) {
    limits.stop_token(outside_stops[session].get_token());
  }
  const auto keep = [&](auto opened) {
    auto& [out, in] = opened;
    world.follow(session, out);
    parcel sender = belongings::wrap(sender_of(session), std::move(out));
    parcel receiver = belongings::wrap(receiver_of(session), std::move(in));
    owner.keep(sender);
    owner.keep(receiver);
  };
  log.note({.what = deed::opened, .task = task, .end = sender_of(session)});
  if (wanted.closes) {
    keep(cq::open<Single>(limits));
  } else {
    keep(cq::open<Stream>(limits));
  }
}

void stage::cancel(id task) {
  if (handles[task]) {
    const auto [why, reason] = log.next_cancel();
    log.note({.what = deed::cancelled, .task = task, .why = why});
    handles[task]->cancel(reason);
  }
}

trace play(const program& plan) {
  auto on = std::make_unique<stage>(plan);
  director outside{*on};
  outside.start();
  if (!outside.run()) {
    // Tasks that have not ended still refer to the stage, so it is never freed.
    return std::move(on.release()->log.reports);
  }
  while (const std::optional<parcel> left = on->mailbox.try_pop()) {
    on->log.note_at_once({.what = deed::left_over, .value = left->item});
  }
  on->log.note_at_once({.what = deed::finished});
  return std::move(on->log.reports);
}

} // namespace stopping
