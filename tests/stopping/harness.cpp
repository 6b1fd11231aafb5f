#include "harness.hpp"

#include <colloquy/runtime/asio_driver.hpp>
#include <colloquy/runtime/worker.hpp>
#include <runtime/launch.hpp>

#include <algorithm>
#include <random>
#include <vector>

namespace stopping {

namespace internal = cq::detail;

struct harness::state {
  struct action {
    tick when;
    simulated_worker* where; ///< Null for a thread that is no worker.
    std::function<void()> run;
  };

  std::size_t below(std::size_t limit) { return dice() % limit; }

  std::minstd_rand dice;
  bool orderly = false;
  tick time = 0;
  tick offload_span = 0;
  std::vector<simulated_worker*> workers;
  std::vector<action> actions;
  std::vector<std::shared_ptr<internal::launch>> launches;
  std::optional<cq::session_error> pool_end;
  std::array<internal::port_base*, most_sessions> followed{};
};

class harness::simulated_worker final : public internal::worker {
public:
  using worker::as_current;

  explicit simulated_worker(state& shared) : index{shared.workers.size()}, shared_{shared} {
    seed_random(shared.dice());
  }

  [[nodiscard]] bool has_jobs() const { return !ready_.empty() || has_work(); }

  void run_one_job() {
    constexpr std::array budgets{0, 1, 2, 100};
    const as_current entered{*this};
    run_alone(pick(), budgets[shared_.below(budgets.size())]);
    owes_timers = true;
  }

  void run_timers() {
    const as_current entered{*this};
    owes_timers = false;
    keep_time(now());
  }

  [[nodiscard]] tick next_timer() {
    const internal::duration due = timers().earliest().time_since_epoch();
    return due >= span_of(never)
               ? never
               : static_cast<tick>(std::chrono::ceil<std::chrono::milliseconds>(due).count());
  }

  void finish() {
    const as_current entered{*this};
    (void)shut_down();
    blocks().clear();
  }

  [[nodiscard]] internal::instant now() const noexcept override {
    return internal::instant{span_of(shared_.time)};
  }
  [[nodiscard]] worker& sibling(std::size_t steps) noexcept override {
    return *shared_.workers[(index + steps) % siblings()];
  }
  [[nodiscard]] std::size_t siblings() const noexcept override { return shared_.workers.size(); }
  void offload(internal::job& work) override {
    shared_.actions.push_back(
        {shared_.time + shared_.offload_span, nullptr, [&work] { work.action(work); }});
  }
  // Handlers carry an executor, but the programs' one Asio operation never posts to it.
  internal::driver& driver_for(const internal::asio_copy& /*callers*/) override {
    static internal::io_context_loop unused;
    return unused.driven();
  }
  internal::poller& descriptors() override { throw std::logic_error{"the model has no sockets"}; }

  std::size_t index;
  bool owes_timers = false;

private:
  void wake() noexcept override {}

  internal::job& pick() {
    if (shared_.orderly) {
      return *pop();
    }
    while (internal::job* const work = pop()) {
      ready_.push_back(work);
    }
    std::swap(ready_[shared_.below(ready_.size())], ready_.back());
    internal::job& picked = *ready_.back();
    ready_.pop_back();
    return picked;
  }

  state& shared_;
  std::vector<internal::job*> ready_;
};

harness::harness(const program& plan) : state_{std::make_unique<state>()} {
  state_->dice.seed(static_cast<std::uint32_t>((plan.seed * 0x9e3779b97f4a7c15U) >> 33U));
  state_->orderly = plan.orderly;
  while (state_->workers.size() < plan.workers) {
    state_->workers.push_back(new simulated_worker{*state_});
  }
}

harness::~harness() {
  state_->launches.clear();
  for (internal::port_base*& session : state_->followed) {
    if (session != nullptr) {
      std::exchange(session, nullptr)->release();
    }
  }
  while (turn()) {
  }
  for (simulated_worker* const each : state_->workers) {
    each->finish();
  }
  for (simulated_worker* const each : state_->workers) {
    each->release();
  }
}

bool harness::turn() {
  state& world = *state_;
  // Lets a dead session be freed as it would be without the test, so that a sanitizer sees a late
  // use.
  for (internal::port_base*& session : world.followed) {
    if (session != nullptr && session->cause() != nullptr) {
      std::exchange(session, nullptr)->release();
    }
  }
  // Each candidate replaces the choice so far with the chance that keeps the choice even.
  std::size_t candidates = 0;
  const auto wins = [&] { return world.below(++candidates) == 0; };
  simulated_worker* chosen = nullptr;
  bool for_timers = false;
  for (simulated_worker* const each : world.workers) {
    for (const bool timers : {false, true}) {
      if ((timers ? each->owes_timers : each->has_jobs()) && wins()) {
        chosen = each;
        for_timers = timers;
      }
    }
  }
  auto due = world.actions.end();
  for (auto each = world.actions.begin(); each != world.actions.end(); ++each) {
    due = each->when <= world.time && wins() ? each : due;
  }

  if (due != world.actions.end()) {
    const state::action taken = std::move(*due);
    world.actions.erase(due);
    std::optional<simulated_worker::as_current> entered;
    if (taken.where != nullptr) {
      entered.emplace(*taken.where);
    }
    taken.run();
  } else if (for_timers) {
    chosen->run_timers();
  } else if (chosen != nullptr) {
    chosen->run_one_job();
  }
  return candidates != 0;
}

tick harness::next_event() const {
  tick next = never;
  for (simulated_worker* const each : state_->workers) {
    next = std::min(next, each->next_timer());
  }
  for (const state::action& each : state_->actions) {
    next = std::min(next, each.when);
  }
  return next;
}

void harness::advance_to(tick time) {
  state_->time = time;
  for (simulated_worker* const each : state_->workers) {
    each->owes_timers = true;
  }
}

void harness::after(tick span, std::function<void()> action) {
  state_->actions.push_back({state_->time + span, nullptr, std::move(action)});
}

void harness::here_after(tick span, std::function<void()> action) {
  auto* const here = static_cast<simulated_worker*>(internal::worker::current());
  state_->actions.push_back({state_->time + span, here, std::move(action)});
}

void harness::on_a_worker(const std::function<void()>& action) {
  const simulated_worker::as_current entered{*state_->workers.front()};
  action();
}

void harness::next_offload_takes(tick span) { state_->offload_span = span; }

int harness::current_worker() const {
  return static_cast<int>(static_cast<simulated_worker*>(internal::worker::current())->index);
}

cq::handle<cq::task<parcel>> harness::spawn(cq::task<parcel> task) {
  const auto started = std::make_shared<internal::launch>(
      std::make_unique<internal::fixed_group<cq::task<parcel>>>(std::move(task)));
  state_->launches.push_back(started);
  if (state_->pool_end) {
    started->stop(*state_->pool_end, true);
  }
  started->start(*state_->workers[state_->below(state_->workers.size())], [] {});
  return cq::handle<cq::task<parcel>>{internal::launch_handle{started}};
}

void harness::end_pool() {
  state_->pool_end.emplace(cq::errc::stopped, "", "the pool ended");
  for (const auto& each : state_->launches) {
    each->stop(*state_->pool_end, true);
  }
}

bool harness::all_done() const {
  return std::ranges::all_of(state_->launches, [](const auto& each) { return each->done(); });
}

void harness::follow_port(id session, internal::port_base* one_end) {
  one_end->retain();
  state_->followed[session] = one_end;
}

const cq::session_error* harness::cause_of(id session) const {
  const internal::port_base* const one_end = state_->followed[session];
  return one_end != nullptr ? one_end->cause() : nullptr;
}

} // namespace stopping
