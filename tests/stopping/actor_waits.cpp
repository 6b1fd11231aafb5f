// The waits on time, on the mailbox and the mutex, and on other tasks.

#include "actor.hpp"

#include <colloquy/asio.hpp>

#include <coroutine>
#include <system_error>

namespace stopping {
namespace {

/// Starts an Asio operation that succeeds after `span` of virtual time, unless it is cancelled.
struct virtual_timer {
  template <class Handler> void operator()(Handler handler, harness* world, tick span) const {
    auto slot = handler.get_cancellation_slot();
    const auto pending = std::make_shared<std::optional<Handler>>(std::move(handler));
    const auto complete = [pending](std::error_code error) {
      if (*pending) {
        Handler taken = std::move(**pending);
        pending->reset();
        taken(error);
      }
    };
    slot.assign([world, complete](asio::cancellation_type /*how*/) {
      world->here_after(0, [complete] { complete(asio::error::operation_aborted); });
    });
    world->here_after(span, [complete] { complete({}); });
  }
};

/// Another library's awaitable, which a thread of that library resumes.
class foreign_timer {
public:
  foreign_timer(harness& world, tick span) : world_{&world}, span_{span} {}

  static bool await_ready() { return false; }
  void await_suspend(std::coroutine_handle<> waiter) const {
    world_->after(span_, [waiter] { waiter.resume(); });
  }
  static void await_resume() {}

private:
  harness* world_;
  tick span_;
};

/// Yields the first alternative of a race, or nothing if the sleep won.
template <class Variant> auto unless_outwaited(Variant won) {
  using value = std::variant_alternative_t<0, Variant>;
  return won.index() == 0 ? std::optional<value>{std::in_place, std::get<0>(std::move(won))}
                          : std::optional<value>{};
}

template <class Guard> void keep_lock(actor& self, std::optional<Guard> guard) {
  if (guard) {
    self.lock = std::make_shared<Guard>(std::move(*guard));
  }
  self.yields(guard ? 0 : outwaited);
}

void keep_popped(actor& self, std::optional<std::optional<parcel>> popped) {
  if (popped && *popped) {
    const int item = (*popped)->item;
    self.gets(**popped);
    self.yields(item);
  } else {
    self.yields(popped ? refused : outwaited);
  }
}

void note_pushed(actor& self, parcel& offered, std::optional<bool> pushed) {
  if (!pushed.value_or(false)) {
    self.yields(pushed ? refused : outwaited);
    return;
  }
  if (const id end = std::exchange(offered.end, nobody); end != nobody) {
    self.on.log.note_at_once({.what = deed::sent, .task = self.task, .end = end});
  }
  self.yields(offered.item);
}

template <class Variant> void keep_winner(actor& self, Variant won) {
  std::visit([&](parcel& result) { self.gets(result); }, won);
  self.yields(static_cast<int>(won.index()));
}

void keep_results(actor& self, std::vector<parcel> results) {
  for (parcel& each : results) {
    self.gets(each);
  }
  self.yields();
}

} // namespace

cq::task<> await_time(actor* self, const instruction* doing) {
  harness& world = self->on.world;
  self->begins(*doing);
  try {
    if (doing->what == verb::sleep) {
      co_await cq::sleep(span_of(doing->span));
    } else if (doing->what == verb::offload) {
      world.next_offload_takes(doing->span);
      co_await cq::offload([] {});
    } else if (doing->what == verb::foreign) {
      co_await foreign_timer{world, doing->span};
    } else {
      co_await asio::async_initiate<const cq::use_task_t&, void(std::error_code)>(
          virtual_timer{}, cq::use_task, &world, doing->span);
    }
    self->yields();
  } catch (...) {
    self->throws();
  }
}

cq::task<> await_shared(actor* self, const instruction* doing) {
  stage& on = self->on;
  if (doing->what == verb::lock && self->lock) {
    co_return;
  }
  const bool raced = doing->span != never;
  const auto limit = [&] { return cq::sleep(span_of(doing->span)); };
  parcel offered = self->ends.take(doing->second);
  offered.item = doing->what == verb::push ? ++on.items : 0;
  self->begins(*doing, nobody, offered.end, offered.item);
  try {
    if (doing->what == verb::pop && raced) {
      keep_popped(*self, unless_outwaited(co_await cq::race(on.mailbox.pop(), limit())));
    } else if (doing->what == verb::pop) {
      keep_popped(*self, std::make_optional(co_await on.mailbox.pop()));
    } else if (doing->what == verb::push && raced) {
      note_pushed(*self, offered,
                  unless_outwaited(co_await cq::race(on.mailbox.push(cq::take(offered)), limit())));
    } else if (doing->what == verb::push) {
      note_pushed(*self, offered, co_await on.mailbox.push(cq::take(offered)));
    } else if (raced) {
      keep_lock(*self, unless_outwaited(co_await cq::race(on.mutex.lock(), limit())));
    } else {
      keep_lock(*self, std::make_optional(co_await on.mutex.lock()));
    }
  } catch (...) {
    self->throws();
  }
  self->ends.keep(offered);
}

cq::task<> await_tasks(actor* self, const instruction* doing) {
  stage& on = self->on;
  std::vector<cq::task<parcel>> tasks;
  self->begins(*doing);
  if (doing->what != verb::join) {
    for (const id member : doing->scripts) {
      tasks.push_back(on.make(member, self->task, doing, self->ends));
    }
  }
  try {
    if (doing->what == verb::join) {
      (void)co_await *on.handles[doing->scripts[0]];
      self->yields();
    } else if (doing->what == verb::race && tasks.size() == 2) {
      keep_winner(*self, co_await cq::race(std::move(tasks[0]), std::move(tasks[1])));
    } else if (doing->what == verb::race) {
      keep_winner(*self,
                  co_await cq::race(std::move(tasks[0]), std::move(tasks[1]), std::move(tasks[2])));
    } else if (doing->what == verb::all && doing->spread) {
      keep_results(*self, co_await cq::all(cq::spread, std::move(tasks)));
    } else if (doing->what == verb::all) {
      keep_results(*self, co_await cq::all(std::move(tasks)));
    } else if (doing->spread) {
      keep_results(*self, co_await cq::all(cq::fail_fast, cq::spread, std::move(tasks)));
    } else {
      keep_results(*self, co_await cq::all(cq::fail_fast, std::move(tasks)));
    }
  } catch (...) {
    self->throws();
  }
}

} // namespace stopping
