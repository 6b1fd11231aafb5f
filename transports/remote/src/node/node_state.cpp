#include "node_state.hpp"

#include <runtime/post.hpp>
#include <session/causes.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

task<session*> join_session(std::shared_ptr<node_state> node, casting cast, bool initiate) {
  node_state::errand errand{*node, cast, initiate};
  co_await errand.reach(request::stage::settled);
  co_return errand.wanted().take();
}

} // namespace

const origin& node_state::home_process() {
  const origin* known = first_used_in_.load();
  if (known == nullptr) {
    auto here = std::make_unique<const origin>();
    if (first_used_in_.compare_exchange_strong(known, here.get())) {
      known = here.release();
    }
  }
  return *known;
}

std::shared_ptr<node_core> node_state::core() {
  made_in_.require_own_copy("this node");
  home_process().require_own("this node");
  const std::scoped_lock lock{mutex_};
  if (closed_) {
    throw session_error{errc::stopped, "", "the node was destroyed"};
  }
  if (!core_ || !core_->lease()) {
    core_ = node_core::start(setup_);
    (void)core_->lease();
    if (draining_) {
      core_->drain();
    }
  }
  return {core_.get(), [core = core_](node_core* /*leased*/) { core->end_lease(); }};
}

void node_state::drain() {
  if (home_process().inherited()) {
    return;
  }
  draining_ = true;
  const std::scoped_lock lock{mutex_};
  if (core_) {
    post(core_->home(), [core = core_] { core->drain(); });
  }
}

void node_state::close() noexcept {
  // A running core owns itself, so in a child it is simply left as it is.
  if (home_process().inherited()) {
    return;
  }
  draining_ = true;
  std::unique_lock lock{mutex_};
  closed_ = true;
  const std::shared_ptr<node_core> last = std::move(core_);
  lock.unlock();
  if (last && post(last->home(), [last] { last->shut_down(service::urgency::now); }) &&
      last->home().can_be_awaited()) {
    last->wait_until_finished();
  }
}

node_state::errand::errand(node_state& node, const casting& cast, bool initiate)
    : core_{node.core()}, wanted_{std::make_shared<request>(cast)} {
  if (!post(core_->home(),
            [core = core_, wanted = wanted_, initiate] { core->take_up(wanted, initiate); })) {
    throw session_error{errc::stopped, "", "the pool on which the node ran was destroyed"};
  }
  stop_.emplace(cast.limits.stop, on_stop{this});
}

void node_state::errand::on_stop::operator()() const noexcept {
  self->withdraw(causes::stopped(self->wanted_->cast.protocol->name));
}

void node_state::errand::withdraw(const session_error& why) const {
  post(core_->home(), [core = core_, wanted = wanted_, why] { core->withdraw(*wanted, why); });
}

task<> node_state::errand::reach(request::stage stage) {
  try {
    while (wanted_->reached() < stage) {
      co_await wanted_->changed.next();
    }
  } catch (const session_error& interrupted) {
    withdraw(interrupted);
    throw;
  }
}

task<session*> connect_session(std::shared_ptr<node_state> node, casting cast) {
  return join_session(std::move(node), std::move(cast), true);
}

task<session*> accept_session(std::shared_ptr<node_state> node, casting cast) {
  return join_session(std::move(node), std::move(cast), false);
}

} // namespace colloquy::detail
