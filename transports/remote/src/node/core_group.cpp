#include "core_group.hpp"
#include "addresses.hpp"
#include "node_core.hpp"

#include <party/party.hpp>

#include <algorithm>
#include <bit>

namespace colloquy::detail {
namespace {

bool uses_own_network(const tcp::config& settings) {
  const auto is_own = [&](std::string_view list) {
    return std::ranges::any_of(addresses_in(list), [&](std::string_view address) {
      return settings.networks.contains(address.substr(0, address.find(':')));
    });
  };
  return std::ranges::any_of(settings.roles, [&](const auto& each) {
    return is_own(each.second.address) || is_own(each.second.listen);
  });
}

/// A network of the user's own is promised one worker.
std::size_t cores_for(const node_setup& setup, const worker& first) {
  if (uses_own_network(setup.settings)) {
    return 1;
  }
  return first.siblings() > 1 ? first.siblings() : setup.cores_when_alone;
}

/// The address of the lowest role that the roles of `cast` talk to.
std::string first_address(const tcp::config& settings, const casting& cast) {
  const manifest& protocol = *cast.protocol;
  for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
    if (!has(cast.roles, role) && talk(protocol, cast.roles, {&role, 1})) {
      return dial_address(settings, protocol.roles[role]);
    }
  }
  return {};
}

} // namespace

core_group::core_group(std::shared_ptr<const node_setup> setup)
    : setup_{std::move(setup)},
      admission_{setup_->settings.limits, cores_for(*setup_, *worker::current())},
      accept_queue_{*this, setup_->settings.limits} {
  worker& first = *worker::current();
  while (cores_.size() < cores_for(*setup_, first)) {
    cores_.push_back(std::make_unique<node_core>(*this, size(), first.sibling(size())));
  }
}

core_group::~core_group() = default;

std::shared_ptr<core_group> core_group::start(std::shared_ptr<const node_setup> setup) {
  auto group = std::make_shared<core_group>(std::move(setup));
  group->home().start();
  group->id_ = std::bit_cast<std::uint64_t>(group->home().random<sizeof id_>());
  group->own_lease_ = {group.get(), [weak = std::weak_ptr{group}](void* /*group*/) {
                         if (const std::shared_ptr<core_group> alive = weak.lock()) {
                           (void)alive->home().post([](node_core& home) { home.stop_listening(); });
                         }
                       }};
  return group;
}

void core_group::drain() {
  if (draining_.exchange(true)) {
    return;
  }
  std::unique_lock lock{lease_mutex_};
  std::shared_ptr<void> own_lease = std::move(own_lease_);
  lock.unlock();
  own_lease.reset();
  accept_queue_.drain();
  // This goes through the first core, which has then closed its listeners if it can, so that a
  // caller who dials anew finds the address free.
  (void)home().post([](node_core& first) {
    first.group().post_to_each([](node_core& core) { core.on_drain(); });
  });
}

void core_group::post_to_each(void (*work)(node_core&)) {
  for (const std::unique_ptr<node_core>& each : cores_) {
    if (each->running()) {
      (void)each->post(work);
    }
  }
}

std::shared_ptr<void> core_group::keep_listening() {
  const std::scoped_lock lock{lease_mutex_};
  return own_lease_;
}

// A core says that it is stopping before it looks at the count, so one of the two sees the other.
void core_group::remove_expendable_party() noexcept {
  if (--expendable_parties_ == 0) {
    for (const std::unique_ptr<node_core>& each : cores_) {
      each->on_expendable_parties_gone();
    }
  }
}

node_core& core_group::core_to_connect(const casting& cast) {
  // The code may name an address on a network of the user's own, which is promised one worker.
  if (size() == 1 || (cast.routes && !setup_->settings.networks.empty())) {
    return home();
  }
  node_core*& chosen = core_by_casting_[{cast.protocol, cast.roles.data()}];
  if (chosen == nullptr) {
    // From the last, so that cores which share a worker are all used.
    const auto own = std::find_if(cores_.rbegin(), cores_.rend(), [](const auto& each) {
      return &each->home() == worker::current();
    });
    chosen = core_by_address_
                 .try_emplace(first_address(setup_->settings, cast),
                              own != cores_.rend() ? own->get() : &home())
                 .first->second;
  }
  return *chosen;
}

void core_group::admit(std::unique_ptr<tcp::byte_stream> accepted, far_end peer) {
  const auto [evicted, admitted] = admission_.decide(next_serial());
  if (evicted) {
    cores_[evicted->core]->post(
        [serial = evicted->serial](node_core& core) { core.connections().evict(serial); });
  }
  if (!admitted) {
    home().counts().count(refused_for::limit);
    setup_->log("refused " + peer.name + ": the limit of " +
                std::to_string(setup_->settings.limits.connections) + " connections is reached");
    accepted->close();
    return;
  }
  auto adopt = [serial = admitted->serial, accepted = std::move(accepted),
                peer = std::move(peer)](node_core& core) mutable {
    core.connections().adopt(serial, std::move(accepted), std::move(peer));
  };
  if (admitted->core == 0) {
    adopt(home());
  } else if (!cores_[admitted->core]->post(std::move(adopt))) {
    admission_.on_closed(admitted->serial);
  }
}

bool core_group::idle() const noexcept {
  return std::ranges::all_of(cores_, [](const auto& each) { return each->parties().empty(); });
}

void core_group::stop_other_cores() noexcept {
  for (std::size_t index = 1; index < size(); ++index) {
    (void)cores_[index]->ask_to_stop();
  }
}

void core_group::wait_until_finished() const noexcept {
  for (const std::unique_ptr<node_core>& each : cores_) {
    each->wait_until_finished();
  }
}

} // namespace colloquy::detail
