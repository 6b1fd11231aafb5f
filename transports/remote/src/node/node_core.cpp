#include "node_core.hpp"
#include "addresses.hpp"

#include <joining/party.hpp>
#include <runtime/post.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

loss node_leaving() { return {errc::disconnected, "this node is shutting down"}; }

} // namespace

std::shared_ptr<node_core> node_core::start(std::shared_ptr<const node_setup> setup) {
  auto core = std::make_shared<node_core>(std::move(setup));
  core->self_ = core;
  core->home_.host(*core);
  return core;
}

node_core::node_core(std::shared_ptr<const node_setup> setup)
    : setup_{std::move(setup)}, home_{*worker::current()},
      world_{setup_->make_world(*setup_, home_)}, polling_{home_, *world_, settings().busy_poll},
      connections_{*this, settings().limits} {
  home_.retain();
}

node_core::~node_core() { home_.release(); }

void node_core::take_up(const std::shared_ptr<request>& wanted, bool initiate) {
  if (wanted->reached() == request::stage::waiting) {
    initiate ? connect(wanted) : accept(wanted);
  }
}

void node_core::connect(const std::shared_ptr<request>& wanted) {
  if (state_ == state::running) {
    joining::initiate(*this, wanted);
  } else {
    wanted->fail(
        std::make_exception_ptr(session_error{errc::stopped, "", "the node is shutting down"}));
  }
}

void node_core::accept(const std::shared_ptr<request>& wanted) {
  const manifest& protocol = *wanted->cast.protocol;
  for (const std::size_t role : wanted->cast.roles) {
    const std::string address = listen_address(settings(), protocol.roles[role]);
    if (address.empty()) {
      wanted->fail(std::make_exception_ptr(no_address(settings(), protocol, role)));
      return;
    }
    if (state_ == state::running) {
      listeners_.open(address);
    }
  }
  lobby_.await(wanted);
}

void node_core::withdraw(request& wanted, const session_error& why) {
  if (const std::shared_ptr<party> joining = wanted.joining.lock()) {
    joining->kill(why);
  } else if (wanted.in_lobby) {
    lobby_.fail(wanted, std::make_exception_ptr(why));
  } else if (wanted.reached() == request::stage::waiting) {
    wanted.fail(std::make_exception_ptr(why));
  }
}

bool node_core::lease() {
  const std::scoped_lock lock{lease_mutex_};
  const bool granted = state_ == state::running;
  leases_ += granted ? 1 : 0;
  return granted;
}

void node_core::end_lease() {
  const std::scoped_lock lock{lease_mutex_};
  if (--leases_ == 0 && &home_ != worker::current()) {
    post(home_, [] {}); // so that it looks whether the node is idle
  }
}

void node_core::wait_until_finished() const noexcept {
  for (state seen = state_; seen != state::finished; seen = state_) {
    state_.wait(seen);
  }
}

void node_core::shut_down(urgency how) noexcept {
  begin_to_stop(how);
  // Also the connections that an earlier call left lingering.
  if (how == urgency::abandon && state_ == state::stopping) {
    for (const std::shared_ptr<connection>& each : connections_.all()) {
      each->abort(node_leaving());
    }
    world_->abandon();
  }
}

void node_core::begin_to_stop(urgency how) noexcept {
  std::unique_lock lock{lease_mutex_};
  if (state_ != state::running ||
      (how == urgency::when_idle && (leases_ > 0 || !parties_.empty()))) {
    return;
  }
  state_ = state::stopping;
  listeners_.close_all();
  lock.unlock();
  polling_.stop();
  lobby_.close();
  parties_.stop_all();
  for (const std::shared_ptr<connection>& each : connections_.all()) {
    each->greeted() || each->ended() ? each->fail(node_leaving()) : each->abort(node_leaving());
  }
  let_go();
}

void node_core::let_go() noexcept {
  if (--held_ == 0) {
    // Later, because whatever let go is still being destroyed.
    post(home_, [self = std::move(self_)] { self->finish(); });
  }
}

void node_core::finish() noexcept {
  world_.reset();
  home_.dismiss(*this);
  state_ = state::finished;
  state_.notify_all();
}

} // namespace colloquy::detail
