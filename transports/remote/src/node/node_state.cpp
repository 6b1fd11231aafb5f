#include "node_state.hpp"
#include "addresses.hpp"

#include <utility>
#include <vector>

namespace colloquy::detail {

const process_stamp& node_state::home_process() {
  const process_stamp* known = first_used_in_.load();
  if (known == nullptr) {
    auto here = std::make_unique<const process_stamp>();
    if (first_used_in_.compare_exchange_strong(known, here.get())) {
      known = here.release();
    }
  }
  return *known;
}

node_state::lease::lease(node_state& node, const casting* connecting) {
  node.made_in_.require_own_copy("this node");
  node.home_process().require_own("this node");
  const std::scoped_lock lock{node.mutex_};
  if (node.closed_) {
    throw session_error{errc::stopped, "", "the node was destroyed"};
  }
  if (!node.group_ || !node.group_->home().lease()) {
    node.group_ = core_group::start(node.setup_);
    (void)node.group_->home().lease();
    if (node.draining_) {
      node.group_->drain();
    }
  }
  group_ = node.group_;
  core_ = connecting != nullptr ? &group_->core_to_connect(*connecting) : &group_->home();
}

void node_state::drain() {
  if (home_process().inherited()) {
    return;
  }
  draining_ = true;
  std::unique_lock lock{mutex_};
  const std::shared_ptr<core_group> current = group_;
  lock.unlock();
  if (current) {
    current->drain();
  }
}

void node_state::close() noexcept {
  // A running core owns its group, so in a child that is simply left as it is.
  if (home_process().inherited()) {
    return;
  }
  draining_ = true;
  std::unique_lock lock{mutex_};
  closed_ = true;
  const std::shared_ptr<core_group> last = std::move(group_);
  lock.unlock();
  if (last && last->home().ask_to_stop() && last->home().home().can_be_awaited()) {
    last->wait_until_finished();
  }
}

void open_to_invitations(core_group& group, const std::shared_ptr<acceptor>& added) {
  const tcp::config& settings = group.setup().settings;
  const manifest& protocol = *added->cast().protocol;
  std::vector<std::string> addresses;
  for (const std::size_t role : added->cast().roles) {
    if (addresses.emplace_back(listen_address(settings, protocol.roles[role])).empty()) {
      throw no_address(settings, protocol, role);
    }
  }
  // So that its series are there before its first session.
  (void)group.home().counts_of(protocol);
  for (std::size_t role = 0; role < protocol.kind.protocol.marks.size(); ++role) {
    if (protocol.kind.protocol.may_crash(role)) {
      group.home().count_crash(protocol, role, 0);
    }
  }
  group.accept_queue().add(added);
  // If the worker has shut down, the accept queue has been drained.
  (void)group.home().post([addresses = std::move(addresses)](node_core& home) {
    for (const std::string& each : addresses) {
      home.listen(each);
    }
  });
}

} // namespace colloquy::detail
