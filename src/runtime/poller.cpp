#include "poller.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr const char* cannot_poll = "cannot wait for sockets";

void control(const descriptor& set, int operation, int number, std::uint32_t events,
             polled_descriptor* owner) {
  epoll_event request{.events = events, .data = {.ptr = owner}};
  if (epoll_ctl(set.number(), operation, number, &request) != 0) {
    throw std::system_error{errno, std::system_category(), cannot_poll};
  }
}

} // namespace

poller::poller()
    : set_{descriptor::require(cannot_poll, [] { return epoll_create1(EPOLL_CLOEXEC); })} {}

// Edge-triggered, so that nobody has to read it.
void poller::add_signal(const descriptor& signal) {
  control(set_, EPOLL_CTL_ADD, signal.number(), EPOLLIN | EPOLLET, nullptr);
}

void poller::nest_in(driver& outer) const {
  const int duplicate = fcntl(set_.number(), F_DUPFD_CLOEXEC, 0);
  if (duplicate < 0) {
    throw std::system_error{errno, std::system_category(), cannot_poll};
  }
  outer.adopt_descriptor(duplicate);
}

bool poller::dispatch(std::chrono::milliseconds limit) {
  int count = epoll_wait(set_.number(), batch_.data(), static_cast<int>(batch_.size()),
                         static_cast<int>(limit.count()));
  const bool interrupted = count < 0 && errno == EINTR;
  if (interrupted && interrupting_.size() <= batch_.size()) {
    std::ranges::transform(interrupting_, batch_.begin(), [](polled_descriptor* each) {
      return epoll_event{.events = EPOLLIN, .data = {.ptr = each}};
    });
    count = static_cast<int>(interrupting_.size());
  }
  dispatching_ = std::span{batch_}.first(static_cast<std::size_t>(std::max(count, 0)));
  for (const epoll_event& event : dispatching_) {
    // Null for a signal, and once a callback has closed the descriptor.
    const auto owner = [&] { return static_cast<polled_descriptor*>(event.data.ptr); };
    const auto report = [&](std::uint32_t kind,
                            std::function<void()> polled_descriptor::* callback) {
      if (owner() != nullptr && (event.events & (kind | EPOLLERR | EPOLLHUP)) != 0 &&
          owner()->*callback) {
        std::exchange(owner()->*callback, nullptr)();
      }
    };
    report(EPOLLOUT, &polled_descriptor::on_writable_);
    report(EPOLLIN, &polled_descriptor::on_readable_);
    if (owner() != nullptr) {
      owner()->ask_for(owner()->wanted());
    }
  }
  dispatching_ = {};
  return count > 0 || interrupted;
}

void poller::dispatch_if_due() {
  constexpr std::chrono::milliseconds longest_delay{20};
  if (urgent_descriptors_ > 0) {
    dispatch();
  } else if (const instant time = std::chrono::steady_clock::now(); time >= next_dispatch_) {
    // One event is often followed by more.
    next_dispatch_ = dispatch() ? time : time + longest_delay;
  }
}

void polled_descriptor::allow_delay(bool allowed) noexcept {
  if (std::exchange(delay_allowed_, allowed) != allowed) {
    allowed ? --set_.urgent_descriptors_ : ++set_.urgent_descriptors_;
  }
}

void polled_descriptor::expect_interruptions() {
  set_.interrupting_.push_back(this);
  interrupts_ = true;
}

void polled_descriptor::when_readable(std::function<void()> callback) {
  on_readable_ = std::move(callback);
  ask_for(asked_ | EPOLLIN);
}

void polled_descriptor::when_writable(std::function<void()> callback) {
  on_writable_ = std::move(callback);
  ask_for(asked_ | EPOLLOUT);
}

std::uint32_t polled_descriptor::wanted() const noexcept {
  return (on_readable_ ? EPOLLIN : 0U) | (on_writable_ ? EPOLLOUT : 0U);
}

void polled_descriptor::ask_for(std::uint32_t events) {
  if (events == asked_ || !descriptor_.is_open() || !set_.is_open()) {
    return;
  }
  // With no events it has to leave the set, or a hang-up would be reported again and again.
  const int change = events == 0 ? EPOLL_CTL_DEL : EPOLL_CTL_MOD;
  control(set_.set_, asked_ == 0 ? EPOLL_CTL_ADD : change, number(), events, this);
  asked_ = events;
}

descriptor polled_descriptor::release() noexcept {
  allow_delay(true);
  on_readable_ = nullptr;
  on_writable_ = nullptr;
  if (std::exchange(interrupts_, false)) {
    std::erase(set_.interrupting_, this);
  }
  if (std::exchange(asked_, 0) != 0) {
    // Closing alone would leave it in the set while another process has a copy.
    epoll_ctl(set_.set_.number(), EPOLL_CTL_DEL, number(), nullptr);
    for (epoll_event& event : set_.dispatching_) {
      if (event.data.ptr == this) {
        event.data.ptr = nullptr;
      }
    }
  }
  return std::move(descriptor_);
}

} // namespace colloquy::detail
