// The interpreter, and the instructions that do not wait.

#include "actor.hpp"

#include <tuple>

namespace stopping {
namespace {

cause cause_of_current_exception(recorder& log) {
  try {
    throw;
  } catch (const cq::session_error& error) {
    return log.identify(error);
  } catch (const own_failure& failure) {
    return {cause::kind::own, failure.task};
  } catch (...) {
    return {cause::kind::unknown};
  }
}

void use_endpoint(actor& self, const instruction& doing) {
  if (!self.ends.has(doing.end)) {
    return;
  }
  if (doing.what == verb::ask_for_token) {
    self.on.log.note({deed::did, self.task, &doing, doing.end});
    self.ends.visit(doing.end, [](auto& end) { (void)end.stop_token(); });
    return;
  }
  self.on.log.note({deed::let_go, self.task, &doing, doing.end});
  if (doing.what == verb::cancel_endpoint) {
    self.ends.visit(doing.end, [](auto& end) { std::move(end).cancel(); });
  }
  (void)self.ends.take(doing.end);
}

void use_shared(actor& self, const instruction& doing) {
  stage& on = self.on;
  int outcome = 0;
  on.log.look_for_kills();
  if (doing.what == verb::try_push) {
    parcel pushed{.item = ++on.items};
    outcome = on.mailbox.try_push(std::move(pushed)) ? on.items : refused;
  } else if (doing.what == verb::try_pop) {
    std::optional<parcel> popped = on.mailbox.try_pop();
    outcome = popped ? popped->item : refused;
    if (popped) {
      self.gets(*popped);
    }
  } else if (doing.what == verb::close_mailbox) {
    on.mailbox.close();
  } else {
    self.lock.reset();
  }
  on.log.note({.what = deed::did, .task = self.task, .doing = &doing, .value = outcome});
}

void act(actor& self, const instruction& doing) {
  stage& on = self.on;
  switch (doing.what) {
  case verb::spawn:
    on.handles[doing.scripts[0]] =
        on.world.spawn(on.make(doing.scripts[0], self.task, &doing, self.ends));
    break;
  case verb::cancel: on.cancel(doing.scripts[0]); break;
  case verb::open: on.open(session_of(doing.end), self.task, self.ends); break;
  case verb::drop:
  case verb::cancel_endpoint:
  case verb::ask_for_token: use_endpoint(self, doing); break;
  case verb::fail: self.failure = std::make_exception_ptr(own_failure{self.task}); break;
  default: use_shared(self, doing); break;
  }
}

cq::task<> wait_for(actor& self, const instruction& doing) {
  switch (doing.what) {
  case verb::step: return take_step(&self, &doing);
  case verb::first_ready: return await_first_ready(&self, &doing);
  case verb::pop:
  case verb::push:
  case verb::lock: return await_shared(&self, &doing);
  case verb::all:
  case verb::race:
  case verb::fail_fast:
  case verb::join: return await_tasks(&self, &doing);
  default: return await_time(&self, &doing);
  }
}

/// `numbers` are those of the four endpoints. The ones that the script does not take are spent.
cq::task<parcel> interpret(stage* on, id task, std::array<id, 4> numbers, stream_out first,
                           stream_in second, single_out third, single_in fourth,
                           std::vector<parcel> structs, sealed hidden,
                           [[maybe_unused]] stream_in& lent) {
  actor self{*on, task};
  self.ends.note(numbers[0], first);
  self.ends.note(numbers[1], second);
  self.ends.note(numbers[2], third);
  self.ends.note(numbers[3], fourth);
  for (std::vector<parcel>* const parcels : {&structs, &hidden.contents()}) {
    for (parcel& each : *parcels) {
      self.ends.note(each);
    }
  }
  on->log.note({.what = deed::started, .task = task, .value = on->world.current_worker()});

  const script& own = on->plan.scripts[task];
  for (const instruction& doing : own.body) {
    if (doing.what == verb::call) {
      try {
        cq::task<parcel> called = on->make(doing.scripts[0], task, &doing, self.ends);
        parcel result = co_await std::move(called);
        self.gets(result);
      } catch (...) {
        self.failure = std::current_exception();
      }
    } else if (static_cast<std::size_t>(doing.what) < waiting_verbs) {
      co_await wait_for(self, doing);
    } else {
      act(self, doing);
    }
    if (const std::exception_ptr failure = std::exchange(self.failure, nullptr);
        failure && !doing.caught) {
      try {
        std::rethrow_exception(failure);
      } catch (...) {
        on->log.note(
            {.what = deed::left, .task = task, .why = cause_of_current_exception(on->log)});
        throw;
      }
    }
  }
  parcel result = self.ends.take(own.result);
  on->log.note({.what = deed::left, .task = task, .end = result.end});
  co_return result;
}

} // namespace

cq::task<parcel> stage::make(id task, id maker, const instruction* doing, belongings& owner) {
  std::tuple parameters{harness::spent<stream_out>(), harness::spent<stream_in>(),
                        harness::spent<single_out>(), harness::spent<single_in>()};
  std::array numbers{nobody, nobody, nobody, nobody};
  std::vector<parcel> structs;
  sealed hidden;
  stream_in* lent = &nothing_lent;
  log.note({.what = deed::made, .task = task, .doing = doing, .other = maker});
  for (argument each : plan.scripts[task].arguments) {
    auto* const to_lend = lent == &nothing_lent ? owner.find<stream_in>(each.end) : nullptr;
    if (!owner.has(each.end) || (each.how == passing::reference && to_lend == nullptr)) {
      continue;
    }
    id& number = numbers[(plan.sessions[session_of(each.end)].closes ? 2U : 0U) + (each.end % 2)];
    // The docs do not say when a watch ends if the library cannot see the endpoint leave.
    if ((each.how == passing::parameter && number != nobody) ||
        (each.how == passing::hidden && was_parameter[each.end])) {
      each.how = passing::field;
    }
    log.note({.what = deed::was_given,
              .task = task,
              .end = each.end,
              .value = static_cast<int>(each.how)});
    if (each.how == passing::reference) {
      lent = to_lend;
      was_parameter[each.end] = true;
    } else if (each.how == passing::parameter) {
      number = each.end;
      was_parameter[each.end] = true;
      owner.visit(each.end, [&]<class Endpoint>(Endpoint& end) {
        std::get<Endpoint>(parameters) = std::move(end);
      });
      owner.forget(each.end);
    } else {
      (each.how == passing::field ? structs : hidden.contents()).push_back(owner.take(each.end));
    }
  }
  auto& [first, second, third, fourth] = parameters;
  return interpret(this, task, numbers, std::move(first), std::move(second), std::move(third),
                   std::move(fourth), std::move(structs), std::move(hidden), *lent);
}

void actor::begins(const instruction& wait, id end, id second, int item) {
  waiting = &wait;
  on.log.note({deed::began, task, waiting, end, second, item});
}

void actor::yields(int value) {
  on.log.note({.what = deed::ended, .task = task, .doing = waiting, .value = value});
}

void actor::throws() {
  failure = std::current_exception();
  on.log.note({.what = deed::ended,
               .task = task,
               .doing = waiting,
               .why = cause_of_current_exception(on.log)});
}

void actor::gets(parcel& arrived) {
  if (arrived.end != nobody) {
    on.log.note_at_once({.what = deed::got, .task = task, .end = arrived.end});
    ends.keep(arrived);
  }
}

} // namespace stopping
