#include "node_core.hpp"
#include "config_keys.hpp"
#include "dialling.hpp"
#include "listener.hpp"
#include "party.hpp"

#include <runtime/post.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace colloquy::detail {
namespace {

session_error node_stopped() { return {errc::stopped, "", "the node is shutting down"}; }
loss node_leaving() { return {errc::disconnected, "this node is shutting down"}; }

} // namespace

void node_setup::log(std::string_view line) const noexcept {
  const std::string shown = printable(line);
  try {
    if (settings.log) {
      settings.log(shown);
      return;
    }
  } catch (...) { // NOLINT(bugprone-empty-catch): the line still goes somewhere
  }
  std::fprintf(stderr, "colloquy: %s\n", shown.c_str());
}

std::shared_ptr<node_core> node_core::start(std::shared_ptr<const node_setup> setup) {
  auto core = std::make_shared<node_core>(std::move(setup));
  core->self_ = core;
  core->home_.host(*core);
  return core;
}

node_core::node_core(std::shared_ptr<const node_setup> setup)
    : setup_{std::move(setup)}, home_{*worker::current()},
      io_{settings().backend == tcp::backend::io_uring ? make_uring_backend(home_)
                                                       : make_epoll_backend(home_)} {
  home_.retain();
}

node_core::~node_core() { home_.release(); }

void node_core::connect(const std::shared_ptr<request>& wanted) {
  if (stopping_) {
    wanted->fail(std::make_exception_ptr(node_stopped()));
  } else {
    party::initiate(*this, wanted);
  }
}

void node_core::accept(const std::shared_ptr<request>& wanted) {
  const manifest& protocol = *wanted->cast.protocol;
  for (const std::size_t role : wanted->cast.roles) {
    const std::string address = listen_address(protocol.roles[role]);
    if (address.empty()) {
      wanted->fail(std::make_exception_ptr(no_address(protocol, role)));
      return;
    }
    listen(address);
  }
  lobby_.await(wanted);
}

void node_core::withdraw(request& wanted, const session_error& why) {
  if (const std::shared_ptr<party> joining = wanted.joining.lock()) {
    joining->kill(why);
  } else if (wanted.in_lobby) {
    lobby_.fail(wanted, std::make_exception_ptr(why));
  }
}

void node_core::listen(const std::string& address) {
  if (stopping_ || listeners_.contains(address)) {
    return;
  }
  listeners_.emplace(address, std::make_shared<listener>(*this, address))
      .first->second->start([this, address](const std::string& why) {
        listeners_.erase(address);
        lobby_.fail_requests(
            [&](const request& each) {
              return std::any_of(
                  each.cast.roles.begin(), each.cast.roles.end(), [&](std::size_t role) {
                    return listen_address(each.cast.protocol->roles[role]) == address;
                  });
            },
            tcp::config_error{why});
      });
}

std::string node_core::listen_address(std::string_view role) const {
  const tcp::role_config* const entry = find_role(settings(), role);
  if (entry == nullptr) {
    return {};
  }
  return entry->listen.empty() ? entry->address : entry->listen;
}

tcp::config_error node_core::no_address(const manifest& protocol, std::size_t role) const {
  const std::string& name = protocol.roles[role];
  std::string why = "the configuration gives no address for " + name + ", a role of " +
                    protocol.name + " (one node calls connect, and only its roles need none)";
  const std::array<std::string_view, 1> wanted{name};
  for (const auto& [written, entry] : settings().roles) {
    const bool known = std::any_of(protocol.roles.begin(), protocol.roles.end(),
                                   [&, &entry = entry](const std::string& each) {
                                     return find_role(settings(), each) == &entry;
                                   });
    if (!known) {
      why += to_string(say("; ", entry.colloquy_place, entry.colloquy_place.empty() ? "" : ": ",
                           "unknown role ", printable(written), did_you_mean(written, wanted)));
    }
  }
  return tcp::config_error{why};
}

bool node_core::lease() {
  const std::scoped_lock lock{lease_mutex_};
  leases_ += stopping_ ? 0 : 1;
  return !stopping_;
}

void node_core::end_lease() {
  const std::scoped_lock lock{lease_mutex_};
  if (--leases_ == 0 && &home_ != worker::current()) {
    post(home_, [] {}); // so that it looks whether the node is idle
  }
}

void node_core::shut_down(urgency how) noexcept {
  begin_to_stop(how);
  // Also the connections that an earlier call left lingering.
  if (how == urgency::abandon && io_) {
    for (const auto& [key, each] : std::unordered_map{connections_}) {
      each->abort(node_leaving());
    }
    io_->abandon();
  }
}

void node_core::begin_to_stop(urgency how) noexcept {
  std::unique_lock lock{lease_mutex_};
  if (stopping_ || (how == urgency::when_idle && (leases_ > 0 || !parties_.empty()))) {
    return;
  }
  stopping_ = true;
  hold();
  listeners_.clear();
  lock.unlock();
  lobby_.close();
  while (!parties_.empty()) {
    const std::shared_ptr<party> first = parties_.begin()->second;
    first->stop();
  }
  for (const auto& [key, each] : std::unordered_map{connections_}) {
    each->greeted() || each->ended() ? each->fail(node_leaving()) : each->abort(node_leaving());
  }
  let_go();
}

void node_core::let_go() noexcept {
  if (--held_ != 0 || !stopping_) {
    return;
  }
  // Later, because whatever let go is still being destroyed.
  post(home_, [self = std::move(self_)] {
    std::exchange(self->io_, nullptr)->stop();
    self->home_.dismiss(*self);
    self->finished_.store(true);
    self->finished_.notify_all();
  });
}

void node_core::on_accepted(descriptor connected, std::string peer, const std::string& address) {
  const tcp::limits_config& limits = settings().limits;
  const auto full = [&] { return connections_.size() - dialled_.size() >= limits.connections; };
  // The oldest goes, so that silent callers cannot lock the others out.
  if (!ungreeted_.empty() && (ungreeted_.size() >= limits.pending_handshakes || full())) {
    ungreeted_.front()->abort(
        {errc::limit_exceeded, "too many connections are waiting for their handshake"});
  }
  if (full()) {
    log("refused " + peer + ": the limit of " + std::to_string(limits.connections) +
        " connections is reached");
    return;
  }
  const auto accepted = connection::create(*this, std::move(peer), address);
  connections_.emplace(accepted.get(), accepted);
  ungreeted_.push_back(accepted.get());
  accepted->attach(std::move(connected));
}

void node_core::on_greeted(const connection& greeted) { std::erase(ungreeted_, &greeted); }

void node_core::on_ended(const connection& ended, const loss& why) {
  std::erase(ungreeted_, &ended);
  if (ended.listener().empty()) {
    dialled_.erase(ended.name());
  } else if (why.code != errc::disconnected) {
    log("refused " + ended.name() + ": " + why.reason);
  }
}

void node_core::on_opened(connection& from, frame_type type, std::uint32_t stream, bytes body) {
  if (type == frame_type::invite) {
    lobby_.on_invite(from, stream, parse_frame<invite_frame>(scratch_, body));
    return;
  }
  const auto link = parse_frame<link_frame>(scratch_, body);
  for (auto [each, last] = parties_.equal_range(link.session); each != last; ++each) {
    if (each->second->take_link(from, stream, link)) {
      return;
    }
  }
  from.send(frame_type::refuse, stream, refuse_frame{"it has no such session to link", false, ""});
}

std::shared_ptr<connection> node_core::connection_to(const std::string& address,
                                                     std::size_t attempt) {
  std::shared_ptr<connection>& known = dialled_[address];
  if (!known) {
    known = connection::create(*this, address, "");
    connections_.emplace(known.get(), known);
    dial(*this, *known, attempt);
  }
  return known;
}

void node_core::remember(const std::shared_ptr<party>& joined) {
  parties_.emplace(joined->id(), joined);
}

void node_core::forget(const party& ended) {
  const auto [first, last] = parties_.equal_range(ended.id());
  parties_.erase(
      std::find_if(first, last, [&](const auto& each) { return each.second.get() == &ended; }));
}

void node_core::keep_polling() {
  traffic_since_poll_ = true;
  if (!std::exchange(polling_, true)) {
    poll();
  }
}

// A job that keeps queueing itself, so the worker never sleeps and still runs everything else.
void node_core::poll() {
  post(home_, [self = shared_from_this()] {
    const instant time = self->home_.now();
    if (std::exchange(self->traffic_since_poll_, false)) {
      self->poll_until_ = time + self->settings().busy_poll;
    }
    self->polling_ = !self->stopping_ && time < self->poll_until_;
    if (self->polling_) {
      if (!self->home_.has_work()) {
        self->io_->poll();
      }
      self->poll();
    }
  });
}

} // namespace colloquy::detail
