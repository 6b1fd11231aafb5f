#include "deployment.hpp"
#include "settings.hpp"

#include <colloquy/runtime/failure.hpp>
#include <colloquy/testing/explore.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

namespace colloquy::detail::simulated {

/// A wait that nothing interrupts, because the nodes' functions may refer to the scenario's
/// variables until they have unwound.
class deployment::until_over final : wait {
public:
  explicit until_over(deployment& awaited) noexcept : awaited_{awaited} {}

  bool colloquy_start(fiber& runner) {
    if (awaited_.phase_ == phase::over) {
      return runner.go_on();
    }
    awaited_.closer_ = &runner;
    runner.suspend_in(*this);
    return false;
  }
  static void colloquy_finish(fiber& /*runner*/) noexcept {}

private:
  void interrupt(fiber& /*waiting*/) noexcept override {}

  deployment& awaited_;
};

deployment::deployment(simulator& host, testing::hazards allowed)
    : host_{host}, allowed_{std::move(allowed)},
      net_{std::make_shared<fabric>(host, host.draw_seed(), allowed_.longest_delay)} {
  host_.retain();
}

deployment::~deployment() { host_.release(); }

void deployment::add(std::string name, tcp::config settings, node_main function,
                     std::optional<testing::ending> as_server) {
  if (phase_ != phase::adding) {
    throw std::logic_error{"the node " + printable(name) +
                           " was added after run(); add it before, and have its function sleep "
                           "if it is to start late"};
  }
  if (name.empty() || std::ranges::count(machines_, name, &machine::name) != 0) {
    throw std::invalid_argument{
        (name.empty() ? "a node has no name" : "two nodes are named " + printable(name)) +
        "; give each node of a cluster a name of its own"};
  }
  adapt_settings(settings);
  machine& added =
      machines_.emplace_back(static_cast<machine_owner&>(*this), host_, net_, std::move(name),
                             std::move(settings), std::move(function), as_server);
  if (!added.settings.log) {
    added.settings.log = [this, &added](std::string_view line) { log(added, line); };
  }
}

machine& deployment::named(const std::string& name) {
  const auto found = std::ranges::find(machines_, name, &machine::name);
  if (found != machines_.end()) {
    return *found;
  }
  std::vector<std::string_view> names;
  std::string listed;
  for (const machine& each : machines_) {
    listed.append(names.empty() ? "" : ", ").append(each.name());
    names.emplace_back(each.name());
  }
  throw std::invalid_argument{"the cluster has no node named '" + printable(name) + "'" +
                              (names.empty() ? "; add it first" : ", only " + listed) +
                              did_you_mean(name, names)};
}

task<> deployment::run(std::shared_ptr<deployment> self) {
  self->start();
  try {
    co_await self->ended_.next();
  } catch (const session_error&) {
    if (self->phase_ == phase::running) {
      for (const machine& each : self->machines_) {
        self->host_.remarks += each.is_busy() ? "the node " + each.name() + " had not ended\n" : "";
      }
    }
    self->failure_ = self->failure_ ? self->failure_ : std::current_exception();
    self->abort();
  }
  until_over unwound{*self};
  co_await unwound;
  if (self->failure_) {
    std::rethrow_exception(self->failure_);
  }
}

void deployment::start() {
  if (phase_ != phase::adding) {
    throw std::logic_error{"this cluster has been run before; make a new one for each run"};
  }
  if (simulator::current() != &host_) {
    throw std::logic_error{"a cluster must be run by the scenario that made it"};
  }
  if (std::ranges::all_of(machines_, &machine::is_server)) {
    throw std::logic_error{"this cluster would end at once: add() a node that is not a server"};
  }
  for (const std::string& name : allowed_.spared) {
    (void)named(name);
  }
  phase_ = phase::running;
  incident_plan_.emplace(host_, allowed_, machines_,
                         [this](const testing::incident& chosen) { return inflict(chosen); });
  net_->on_event = [this](std::size_t one, std::size_t other) {
    if (incident_plan_) {
      incident_plan_->count_event(one, other);
    }
  };
  for (machine& each : machines_) {
    for (const machine& other : machines_) {
      learn_addresses(each.settings, other.settings);
    }
    each.start();
  }
  for (testing::incident& each : std::exchange(before_start_, {})) {
    cause(std::move(each));
  }
}

void deployment::abort() {
  if (phase_ != phase::running) {
    return;
  }
  phase_ = phase::aborting;
  for (machine& each : machines_) {
    each.abort();
  }
  on_gone();
}

void deployment::on_gone() {
  if (std::ranges::all_of(
          machines_, [](const machine& each) { return each.is_server() || !each.is_busy(); })) {
    std::ranges::for_each(machines_, &machine::dismiss);
  }
  if (std::ranges::any_of(machines_, &machine::is_busy)) {
    return;
  }
  phase_ = phase::over;
  incident_plan_.reset();
  planned_.clear();
  ended_.notify();
  if (fiber* const closer = std::exchange(closer_, nullptr)) {
    closer->home->send(*closer);
  }
}

bool deployment::excuses(const machine& by, const std::exception_ptr& thrown) const {
  try {
    std::rethrow_exception(thrown);
  } catch (const testing::injected_exception&) {
    return host_.had_fault;
  } catch (const session_error& killed) {
    // An incident changes no byte and no setting. It causes the first four, and roles that are
    // told of those may cause the rest.
    constexpr std::array effects{errc::disconnected, errc::timeout, errc::stopped,    errc::evicted,
                                 errc::cancelled,    errc::dropped, errc::role_failed};
    return source_of_failure(thrown) != failure_source::own &&
           std::ranges::count(effects, static_cast<errc>(killed.code().value())) != 0 &&
           (!history_.empty() || host_.had_fault ||
            (by.was_dismissed() && killed.code() == errc::stopped));
  } catch (...) {
    return false;
  }
}

void deployment::on_thrown(const machine& by, const std::exception_ptr& thrown) {
  // A peer may report a node's failure before the node itself does. The node's own exception says
  // more, so it replaces the peer's.
  if (excuses(by, thrown) || (failure_ && (source_of_failure(thrown) != failure_source::own ||
                                           source_of_failure(failure_) == failure_source::own))) {
    return;
  }
  host_.remarks += "the node " + by.name() + " threw: " + text_of(thrown) + "\n";
  failure_ = thrown;
  abort();
}

void deployment::on_restarted(const machine& revived) {
  record({testing::mishap::restart, revived.name()});
}

void deployment::cause(testing::incident wanted) {
  using testing::mishap;
  const bool has_peer = wanted.kind < mishap::freeze;
  machine& node = named(wanted.node);
  if (has_peer ? wanted.peer.empty() || &named(wanted.peer) == &node : !wanted.peer.empty()) {
    throw std::invalid_argument{has_peer ? "a reset or a partition needs another node as its peer"
                                         : "only a reset or a partition has a peer"};
  }
  if (wanted.lasts < duration{} || (wanted.kind == mishap::freeze && wanted.lasts == unlimited)) {
    throw std::invalid_argument{
        "set incident::lasts to a time that is not negative; a freeze must have an end"};
  }
  const duration now = host_.now().time_since_epoch();
  if (phase_ == phase::adding) {
    before_start_.push_back(std::move(wanted));
  } else if (wanted.at <= now) {
    inflict(std::move(wanted));
  } else if (phase_ == phase::running) {
    const duration delay = wanted.at - now;
    const std::size_t restarts = wanted.kind == mishap::restart ? 1 : 0;
    node.restarts_planned += restarts;
    planned_.emplace_back(host_).set(delay, [this, &node, restarts, due = std::move(wanted)] {
      node.restarts_planned -= restarts;
      inflict(due);
    });
  }
}

bool deployment::inflict(testing::incident wanted) {
  using testing::mishap;
  machine& node = named(wanted.node);
  if (phase_ != phase::running) {
    return false;
  }
  const instant until = later(host_.now(), wanted.lasts);
  switch (wanted.kind) {
  case mishap::reset:
    if (!net_->reset(node.number(), named(wanted.peer).number())) {
      return false;
    }
    break;
  case mishap::partition:
    net_->block(named(wanted.peer).number(), node.number(), until);
    [[fallthrough]];
  case mishap::one_way: net_->block(node.number(), named(wanted.peer).number(), until); break;
  case mishap::freeze:
    if (!node.is_up()) {
      return false;
    }
    node.freeze(wanted.lasts);
    break;
  case mishap::crash:
  case mishap::power_cut:
    if (!node.is_up()) {
      return false;
    }
    node.crash(wanted.kind == mishap::power_cut);
    node.restart_after(wanted.lasts);
    break;
  case mishap::restart: node.restart_after({}); return true; // The machine reports it.
  }
  record(std::move(wanted));
  return true;
}

void deployment::record(testing::incident happened) {
  happened.at = host_.now().time_since_epoch();
  host_.remarks += happened.summary() + "\n";
  host_.had_incident = true;
  history_.push_back(std::move(happened));
}

void deployment::log(const machine& by, std::string_view line) {
  constexpr std::size_t most_lines = 20;
  if (by.is_up() && lines_logged_++ < most_lines) {
    host_.remarks.append("the node " + by.name() + " logged: ").append(line).append("\n");
  }
}

void deployment::observe_reads(std::function<void(const testing::transfer&)> told) {
  if (!told) {
    throw std::invalid_argument{"on_read needs a function to call"};
  }
  net_->on_read = [this, told = std::move(told), earlier = std::move(net_->on_read)](
                      std::size_t from, std::size_t to, std::span<const std::byte> bytes) {
    if (earlier) {
      earlier(from, to, bytes);
    }
    told({net_->name_of(from), net_->name_of(to), host_.now().time_since_epoch(), bytes});
  };
}

} // namespace colloquy::detail::simulated
