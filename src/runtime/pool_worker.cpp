#include "pool_worker.hpp"
#include "spinning.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/steady_timer.hpp>

#include <fcntl.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <system_error>

namespace colloquy::detail {
namespace {

using namespace std::chrono_literals;

/// How often a busy worker serves Asio.
constexpr duration poll_interval = 100us;
constexpr unsigned slices_between_polls = 256;
/// How long a worker that talks with others looks for their answer before it sleeps. It is longer
/// than a wake-up takes, or two workers that had once slept would go on waking each other.
constexpr duration idle_spin = 40us;
/// The most Asio handlers that run between two slices.
constexpr int max_handlers = 64;

int checked(int descriptor) {
  if (descriptor < 0) {
    throw std::system_error{errno, std::system_category(), "cannot start a worker"};
  }
  return descriptor;
}

} // namespace

struct pool_worker::reactor {
  asio::io_context context{1};
  asio_executor executor{context.get_executor()};
  asio::posix::stream_descriptor bell{context};
  asio::steady_timer alarm{context};
  instant alarm_at = end_of_time;

  void listen() {
    bell.async_wait(asio::posix::stream_descriptor::wait_read, [this](std::error_code error) {
      if (!error) {
        eventfd_t rings = 0;
        eventfd_read(bell.native_handle(), &rings);
        listen();
      }
    });
  }

  void wake_by(instant due) {
    if (due >= alarm_at) {
      return;
    }
    alarm.expires_at(alarm_at = due);
    alarm.async_wait([this](std::error_code error) {
      if (!error) {
        alarm_at = end_of_time;
      }
    });
  }
};

pool_worker::pool_worker(const std::vector<pool_worker*>& siblings, std::size_t index,
                         blocking_threads& blocking, dispatcher& launches)
    : siblings_{siblings}, index_{index}, blocking_{blocking}, launches_{launches},
      reactor_{std::make_unique<reactor>()} {
  reactor_->bell.assign(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)));
  bell_ = checked(fcntl(reactor_->bell.native_handle(), F_DUPFD_CLOEXEC, 0));
}

pool_worker::~pool_worker() { close(bell_); }

void pool_worker::start() {
  thread_ = std::thread{[this] { run(); }};
}

void pool_worker::join() noexcept {
  if (thread_.joinable()) {
    leave_.call<&pool_worker::leave>(*this);
    send(leave_);
    thread_.join();
  }
  reactor_.reset();
  blocks().clear();
}

worker& pool_worker::sibling(std::size_t steps) noexcept {
  return *siblings_[(index_ + steps) % siblings_.size()];
}

const asio_executor& pool_worker::executor() const noexcept { return reactor_->executor; }

void pool_worker::wake() noexcept { eventfd_write(bell_, 1); }

void pool_worker::run() noexcept {
  const scope entered{*this};
  reactor_->listen();
  instant polled = now();
  for (unsigned slices = 1;; ++slices) {
    run_slice();
    if (leaving_ && end_services(service::urgency::now) && shut_down()) {
      return;
    }
    if (!has_work() && sleep()) {
      continue;
    }
    // A worker that others keep busy with short slices never reads the clock, so count as well.
    if (last_slice_end() - polled >= poll_interval || slices % slices_between_polls == 0) {
      polled = last_slice_end();
      launches_.on_busy(index_);
      serve_asio();
    }
  }
}

void pool_worker::serve_asio() {
  // `poll` would not return while handlers keep posting more.
  for (int handlers = 0; handlers < max_handlers && reactor_->context.poll_one() != 0; ++handlers) {
  }
}

bool pool_worker::sleep() {
  launches_.on_idle(index_);
  if (heard_from_others() && siblings_.size() > 1) {
    // The other worker may be waiting for this very core.
    for (duration spent{};
         spent < idle_spin && !spin_until(2us, [this] { return has_work(); }); spent += 2us) {
      std::this_thread::yield();
    }
  }
  if (!fall_asleep()) {
    return false;
  }
  reactor_->wake_by(timers().earliest());
  reactor_->context.run_one();
  stay_awake();
  return true;
}

} // namespace colloquy::detail
