#include "machine.hpp"
#include "../network/machine_world.hpp"

#include <colloquy/runtime/failure.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail::simulated {

machine::machine(machine_owner& owner, simulator& host, std::shared_ptr<fabric> net,
                 std::string name, tcp::config given, node_main function,
                 std::optional<testing::ending> as_server)
    : settings{std::move(given)}, owner_{owner}, host_{host}, net_{std::move(net)},
      number_{net_->add_machine(std::move(name))}, function_{std::move(function)},
      ending_{as_server}, start_{host}, thaw_{host} {}

void machine::restart_after(duration delay) {
  if (!*dead_ || !is_wanted() || delay == unlimited) {
    return;
  }
  start_due_ = true;
  start_.set(delay, [this] {
    start_overdue_ = process_ != nullptr;
    if (!start_overdue_) {
      start();
    }
  });
}

void machine::start() {
  start_.cancel();
  start_due_ = start_overdue_ = false;
  if (*dead_) {
    dead_ = std::make_shared<bool>(false);
    net_->revive(number_);
    owner_.on_restarted(*this);
  }
  frozen_until_ = {};
  process_ = &host_.start_process();
  tasks_ = std::make_shared<launch>(std::make_unique<fixed_group<task<>>>(live()));
  tasks_->start(*process_, [this] {
    process_->retire([this] {
      process_ = nullptr;
      tasks_ = nullptr;
      thaw_.cancel();
      if (start_overdue_) {
        start();
      }
      owner_.on_gone();
    });
  });
}

task<> machine::live() {
  try {
    node_setup setup{settings, nullptr};
    setup.make_world = [net = net_, number = number_, dead = dead_](const node_setup& /*setup*/,
                                                                    worker& /*home*/) {
      return make_machine_world(net, number, dead);
    };
    setup.cores_when_alone = 1 + net_->random.below(2); // as on a pool of one or two workers
    setup.on_unhandled = [this](const std::exception_ptr& failure) {
      if (source_of_failure(failure) == failure_source::own) {
        owner_.on_thrown(*this, failure);
      }
    };
    tcp::node own{std::move(setup)};
    node_ = &own;
    if (dismissed_) {
      own.drain();
    }
    co_await function_(own);
  } catch (...) {
    node_ = nullptr;
    owner_.on_thrown(*this, std::current_exception());
  }
  node_ = nullptr;
  // A function that returns because its process was killed has not done its work.
  returned_ = !*dead_;
}

void machine::freeze(duration span) {
  frozen_until_ = std::max(frozen_until_, later(host_.now(), span));
  process_->set_frozen(true);
  thaw_.set(frozen_until_ - host_.now(), [this] { process_->set_frozen(false); });
}

void machine::crash(bool silent) {
  end_life(silent, "the process of the node " + name() + " has crashed");
}

// A coroutine cannot be dropped where it stands, so the tasks unwind, with the network cut first.
void machine::end_life(bool silent, const std::string& why) {
  *dead_ = true;
  net_->cut_off(number_, silent);
  tasks_->stop({errc::stopped, "", why}, true);
  thaw_.cancel();
  process_->set_frozen(false);
}

void machine::dismiss() {
  if (std::exchange(dismissed_, true)) {
    return;
  }
  start_.cancel();
  start_due_ = start_overdue_ = false;
  if (ending_ == testing::ending::stop && is_up()) {
    tasks_->stop({errc::stopped, "", "the other nodes of the cluster have ended"}, true);
  } else if (node_ != nullptr) {
    node_->drain();
  }
}

void machine::abort() {
  if (is_up()) {
    end_life(false, "the run of the cluster was cut short");
  }
  dismiss();
}

} // namespace colloquy::detail::simulated
