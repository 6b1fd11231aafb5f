#include "exiting.hpp"
#include "this_thread.hpp"

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/worker.hpp>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

namespace colloquy::detail {

[[gnu::tls_model("initial-exec")]] constinit thread_local worker* this_worker = nullptr;

namespace {

using namespace std::chrono_literals;

// Sentinels that stand in an empty inbox. They are constants and not addresses of statics, because
// a plugin's copy of the library sends jobs too, when it drops an endpoint that the program made.
// NOLINTBEGIN(performance-no-int-to-ptr)
job* asleep() noexcept { return reinterpret_cast<job*>(std::uintptr_t{1}); }
job* shut() noexcept { return reinterpret_cast<job*>(std::uintptr_t{2}); }
// NOLINTEND(performance-no-int-to-ptr)

/// How long a slice should take. The number of jobs in one adapts to it.
constexpr duration slice_time = 50us;

} // namespace

instant now() noexcept {
  return this_worker != nullptr ? this_worker->now() : std::chrono::steady_clock::now();
}

worker* worker::current() noexcept { return this_worker; }

worker::as_current::as_current(worker& entered) noexcept
    : outer_{std::exchange(this_worker, &entered)} {}
worker::as_current::~as_current() { this_worker = outer_; }

instant worker::now() const noexcept { return std::chrono::steady_clock::now(); }

bool worker::can_be_awaited() const noexcept {
  return current() == nullptr && !exiting_from_task();
}

void worker::release() noexcept {
  if (references_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
    delete this;
  }
}

bool worker::send(job& work) noexcept {
  if (this_worker == this) {
    push_back(work);
    return true;
  }
  return send_from_other_thread(work);
}

[[gnu::noinline]] bool worker::send_from_other_thread(job& work) noexcept {
  // Once the job is in the inbox, it may run and the pool may end. So a sender that must wake the
  // worker afterwards retains it first.
  bool retained = false;
  job* before = inbox_.load(std::memory_order_acquire);
  while (before != shut()) {
    if (before == asleep() && !std::exchange(retained, true)) {
      retain();
    }
    work.next = before == asleep() ? nullptr : before;
    if (inbox_.compare_exchange_weak(before, &work, std::memory_order_acq_rel,
                                     std::memory_order_acquire)) {
      break;
    }
  }
  if (before == asleep()) {
    wake();
  }
  if (retained) {
    release();
  }
  return before != shut();
}

bool worker::has_work() const noexcept {
  return next_ != nullptr || head_ != nullptr || inbox_.load(std::memory_order_relaxed) != nullptr;
}

void worker::drain_inbox() noexcept {
  if (inbox_.load(std::memory_order_relaxed) == nullptr) {
    return;
  }
  heard_ = true;
  job* oldest_first = nullptr;
  for (job* work = inbox_.exchange(nullptr, std::memory_order_acquire); work != nullptr;) {
    job* const older = std::exchange(work->next, oldest_first);
    oldest_first = std::exchange(work, older);
  }
  while (oldest_first != nullptr) {
    push_back(*std::exchange(oldest_first, oldest_first->next));
  }
}

inline job* worker::pop_own() noexcept {
  job* work = next_;
  if (work != nullptr) [[likely]] {
    next_ = nullptr;
  } else if (work = head_; work != nullptr) {
    head_ = work->next;
    if (head_ == nullptr) {
      tail_ = &head_;
    }
  }
  return work;
}

inline void worker::run_job(job& work) noexcept {
  if (work.action == nullptr) [[likely]] {
    running_ = static_cast<fiber*>(&work);
    running_->resume();
  } else {
    running_ = nullptr;
    work.action(work);
  }
}

job* worker::pop() noexcept {
  drain_inbox();
  return pop_own();
}

void worker::run_alone(job& work, int more_steps) noexcept {
  awaits_left_ = static_cast<unsigned>(more_steps) + 1;
  run_job(work);
  running_ = nullptr;
}

void worker::run_slice() noexcept {
  drain_inbox();
  budget_ = slice_;
  while (job* const work = pop_own()) {
    awaits_left_ = awaits_in_a_turn;
    run_job(*work);
    if (--budget_ == 0) [[unlikely]] {
      break;
    }
  }
  running_ = nullptr;
  if (next_ != nullptr) {
    push_back(*std::exchange(next_, nullptr));
  }

  // The clock is read only if the slice was full, or something is being timed.
  if (budget_ > 0 && unstamped_.empty() && timers_.earliest() == end_of_time) {
    return;
  }
  const instant time = now();
  if (budget_ == 0) {
    adapt_slice_size(time);
  }
  slice_end_ = time;
  keep_time(time);
}

void worker::keep_time(instant time) noexcept {
  while (wait_timer* const waiting = unstamped_.pop_front()) {
    waiting->stamp(time);
  }
  while (timers_.earliest() <= time) {
    timers_.pop().fire(time);
  }
}

void worker::adapt_slice_size(instant time) noexcept {
  const duration took = time - slice_end_;
  if (took > slice_time) {
    slice_ = std::max(min_slice, static_cast<int>(slice_ * slice_time / took));
  } else {
    slice_ = std::min(max_slice, slice_ * 2);
  }
}

bool worker::heard_from_others() noexcept { return std::exchange(heard_, false); }

bool worker::fall_asleep() noexcept {
  job* empty = nullptr;
  return !has_work() && inbox_.compare_exchange_strong(empty, asleep(), std::memory_order_acq_rel);
}

void worker::stay_awake() noexcept {
  job* sleeping = asleep();
  inbox_.compare_exchange_strong(sleeping, nullptr, std::memory_order_acq_rel);
}

void worker::add_service(service& added) { services_.push_back(&added); }

void worker::remove_service(service& removed) noexcept { std::erase(services_, &removed); }

bool worker::end_services(service::urgency how) noexcept {
  for (service* const each : services_) {
    each->shut_down(how);
  }
  return services_.empty();
}

bool worker::shut_down() noexcept {
  job* empty = nullptr;
  if (has_work() || !inbox_.compare_exchange_strong(empty, shut(), std::memory_order_acq_rel)) {
    return false;
  }
  while (timers_.earliest() != end_of_time) {
    timers_.pop().abandon();
  }
  return true;
}

} // namespace colloquy::detail
