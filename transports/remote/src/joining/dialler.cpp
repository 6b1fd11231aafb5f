#include "dialler.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <party/refusals.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

dialler::dialler(node_core& core, const manifest& protocol, stream::tie calls, bind_frame bound)
    : core_{core}, protocol_{protocol}, binding_{std::move(bound)},
      address_{dial_address(core.settings(), binding_.role)},
      needed_{calls == stream::tie::link ? stage::confirmed : stage::asked}, retry_{core.home()} {}

dialler::~dialler() {
  if (stage_ != stage::unbound) {
    wire_->send(frame_type::withdraw, stream_);
  }
  unbind();
}

std::string dialler::status() const {
  return binding_.role + " at " + address_ + ": " +
         (!trouble_.empty() ? trouble_
          : usable()
              ? "it has not accepted a session of " + protocol_.name + ", or has no free seat"
              : "it has not answered");
}

void dialler::ask(call& asking, bool again) {
  take_out(asking);
  // What went wrong for calls that have given up is not held against a new one.
  if (!again && held_.empty() && fresh_.empty() && sent_.empty()) {
    trouble_.clear();
    retry_.cancel();
    pausing_ = false;
    pause_ = {};
  }
  if (again) {
    held_.push_front(asking);
    asking.on_held_up();
  } else {
    fresh_.push_back(asking);
  }
  advance();
}

void dialler::end(call& asking) {
  const bool made_room = asking.unanswered_;
  take_out(asking);
  if (made_room) {
    advance();
  }
}

void dialler::prepare() {
  if (!wire_ && !address_.empty()) {
    (void)core_.connections().to(address_);
  }
}

void dialler::take_out(call& asking) noexcept {
  if (asking.linked()) {
    asking.unlink();
  }
  unanswered_ -= std::exchange(asking.unanswered_, false) ? 1U : 0U;
}

call* dialler::next() noexcept { return held_.empty() ? fresh_.pop_front() : held_.pop_front(); }

void dialler::advance() {
  if ((held_.empty() && fresh_.empty()) || !core_.running() || std::exchange(advancing_, true)) {
    return;
  }
  if (!wire_ && !pausing_) {
    dial();
  }
  while (wire() != nullptr && !pausing_ && unanswered_ < window_) {
    call* const first = next();
    if (first == nullptr) {
      break;
    }
    // An invitation that is lost can be sent again, but an early session cannot.
    const bool promised = unanswered_ < seats_ && !wire_->doubtful();
    ++unanswered_; // First, because it may end as it sends.
    first->unanswered_ = true;
    sent_.push_back(*first);
    if (!first->on_turn_to_call(promised)) {
      take_out(*first);
    } else if (promised && unanswered_ == 1) {
      core_.outside().on_call();
    }
  }
  while (call* const waiting = usable() || !trouble_.empty() ? fresh_.pop_front() : nullptr) {
    held_.push_back(*waiting);
    waiting->on_held_up();
  }
  advancing_ = false;
}

void dialler::dial() {
  if (address_.empty()) {
    fail_all({dead_end::kind::own_config, errc::handshake_failed,
              no_address(core_.settings(), protocol_, binding_.parties[binding_.receiver].front())
                  .what()});
    return;
  }
  wire_ = core_.connections().to(address_);
  stream_ = wire_->open_stream(*this);
  if (wire_->greeted()) {
    bind();
  }
}

void dialler::on_connected() {
  bind();
  advance();
}

void dialler::bind() {
  const std::string distrust =
      refusals::distrust(*wire_, protocol_, binding_.parties[binding_.receiver]);
  if (wire_->peer_accepts().version == 1) {
    fail_all({dead_end::kind::version_1});
  } else if (!distrust.empty()) {
    fail_all({dead_end::kind::refused, errc::handshake_failed,
              "at " + address_ + " is not trusted: " + distrust});
  } else {
    send(frame_type::bind, binding_);
    stage_ = stage::asked;
    window_ = widest_window;
    trouble_.clear();
  }
}

void dialler::unbind() {
  stage_ = stage::unbound;
  seats_ = 0;
  if (wire_) {
    std::exchange(wire_, nullptr)->close_stream(stream_);
  }
}

void dialler::fail_all(const dead_end& why) {
  unbind();
  while (call* const waiting = next()) {
    waiting->on_dead_end(why);
  }
}

void dialler::on_seated(std::size_t seats) noexcept {
  core_.outside().on_answer();
  seats_ = seats;
  window_ = std::min(window_ + 1, widest_window);
  trouble_.clear();
  pause_ = {};
}

void dialler::on_no_room(bool early) noexcept {
  seats_ = 0;
  if (!early) {
    window_ = std::max<std::size_t>(unanswered_, 2) - 1;
  }
}

// Afterwards one call goes ahead alone, and each that finds a seat lets one more through.
void dialler::on_trouble(std::string reason) {
  using namespace std::chrono_literals;
  trouble_ = std::move(reason);
  seats_ = 0;
  window_ = 1;
  if (!std::exchange(pausing_, true)) {
    pause_ = std::clamp<duration>(2 * pause_, 10ms, 500ms);
    // With jitter, so that nodes which were turned away together do not return together.
    retry_.set(pause_ * (256 + std::to_integer<int>(core_.random<1>().front())) / 512, [this] {
      pausing_ = false;
      advance();
    });
  }
}

void dialler::on_frame(frame_type type, bytes /*body*/) {
  if (type == frame_type::bound && stage_ == stage::asked) {
    stage_ = stage::confirmed;
    advance();
  } else if (type == frame_type::recall) {
    seats_ = 0;
    wire_->send(frame_type::recall, stream_);
  } else if (type == frame_type::withdraw) {
    unbind();
    on_trouble(refusals::draining);
    while (call* const unread = sent_.first()) {
      take_out(*unread);
      held_.push_back(*unread);
      unread->on_peer_leaving();
    }
    while (call* const link = links_.pop_front()) {
      link->on_peer_leaving();
    }
    advance();
  } else {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) +
                    " is not expected on a binding"};
  }
}

// The calls that have been sent hear of it on their own streams. A node that stops must not dial
// again, so `stopped` counts as a refusal.
void dialler::on_lost(const loss& why) {
  const std::string what = "at " + address_ + " could not join: " + why.reason;
  if (why.own_config) {
    fail_all({dead_end::kind::own_config, why.code, binding_.role + " " + what});
  } else if (why.code != errc::disconnected) {
    fail_all({dead_end::kind::refused, why.code, what});
  } else {
    unbind();
    on_trouble(why.reason);
    advance();
  }
}

std::shared_ptr<dialler> dialler_table::to(const manifest& protocol, stream::tie calls,
                                           bind_frame bound) {
  std::erase_if(known_, [](const auto& each) { return each.second.expired(); });
  std::weak_ptr<dialler>& known = known_[{&protocol, bound.parties, bound.sender, bound.receiver}];
  std::shared_ptr<dialler> found = known.lock();
  if (!found) {
    known = found = std::make_shared<dialler>(core_, protocol, calls, std::move(bound));
  }
  return found;
}

} // namespace colloquy::detail
