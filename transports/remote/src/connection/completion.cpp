#include "completion.hpp"

#include <runtime/post.hpp>

#include <concepts>
#include <utility>

namespace colloquy {
namespace {

using target_ref = std::shared_ptr<detail::completion_target>;

template <std::invocable<target_ref&> Report>
void queue_report(target_ref target, Report report) noexcept {
  if (target) {
    detail::worker& home = target->home;
    detail::post(home, [target = std::move(target), report = std::move(report)]() mutable {
      report(target);
    });
  }
}

} // namespace

void tcp::completion::operator()(std::error_code error, std::size_t count) noexcept {
  queue_report(std::move(target_), [error, count](target_ref& target) {
    error ? target->on_failed(error.message(), setback::passing) : target->on_done(count, target);
  });
}

void tcp::completion::fail(std::string reason, setback kind) noexcept {
  queue_report(std::move(target_), [reason = std::move(reason), kind](target_ref& target) mutable {
    target->on_failed(std::move(reason), kind);
  });
}

void tcp::completion::colloquy_report_now(std::size_t count) {
  if (target_ref target = std::move(target_)) {
    target->on_done(count, target);
  }
}

void tcp::reception::admit(std::unique_ptr<byte_stream> accepted, std::string peer) const {
  if (!accepted) {
    fail("its listener admitted a null stream");
    return;
  }
  detail::post(receiver_->home, [receiver = receiver_, accepted = std::move(accepted),
                                 peer = std::move(peer)]() mutable {
    receiver->on_arrival(std::move(accepted), std::move(peer));
  });
}

void tcp::reception::colloquy_ready(std::string address) const {
  detail::post(receiver_->home, [receiver = receiver_, address = std::move(address)]() mutable {
    receiver->on_ready(std::move(address));
  });
}

void tcp::reception::fail(std::string reason) const {
  detail::post(receiver_->home, [receiver = receiver_, reason = std::move(reason)]() mutable {
    receiver->on_failed(std::move(reason), false);
  });
}

void tcp::reception::colloquy_in_use(std::string reason) const {
  detail::post(receiver_->home, [receiver = receiver_, reason = std::move(reason)]() mutable {
    receiver->on_failed(std::move(reason), true);
  });
}

} // namespace colloquy
