#include "node_core.hpp"

#include <joining/binding.hpp>
#include <party/party.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

connection_loss node_leaving() { return {errc::stopped, "this node is shutting down"}; }

} // namespace

node_core::node_core(core_group& group, std::size_t index, worker& home)
    : group_{group}, index_{index}, settings_{group.setup().settings}, home_{home},
      counts_{group.setup().counts->of_core(index)},
      buffers_{group.buffered(), settings_.limits.node_buffer} {
  home_.retain();
}

node_core::~node_core() { home_.release(); }

session_error node_core::shutting_down() {
  return {errc::stopped, "", "the node is shutting down"};
}

void node_core::start() {
  std::unique_ptr<detail::world> made = group_.setup().make_world(group_.setup(), home_);
  if (state asleep = state::dormant; state_.compare_exchange_strong(asleep, state::running)) {
    world_ = std::move(made);
    polling_.emplace(home_, *world_, settings().busy_poll);
    self_ = shared();
    home_.add_service(*this);
  }
}

void node_core::wake() noexcept {
  try {
    start();
  } catch (...) {
    log("one worker is left unused: " + text_of(std::current_exception()));
    group_.admission().exclude_core(index_);
    (void)ask_to_stop();
  }
}

void node_core::listen(const std::string& setting, listener_table::report told) {
  if (running() && !group_.draining()) {
    listeners_.open(setting, std::move(told));
  } else if (told) {
    told("", no_more_sessions());
  }
}

void node_core::on_drain() {
  connections_.announce_drain();
  meetings_.clear();
  // A session that waits long for another role must not keep a successor from its address.
  if (index_ == 0 && running()) {
    last_links_.set(
        std::min<duration>(settings_.linger, listener_table::longest_listen_after_drain),
        [this] { stop_listening(); });
  }
}

void node_core::stop_listening() {
  listeners_.close_all();
  group_.stopped_listening() = true;
  group_.post_to_each([](node_core& core) { core.connections_.dismiss_version_1(); });
}

void node_core::on_new_stream(connection& from, frame_type type, std::uint32_t stream, bytes body) {
  if (type == frame_type::bind) {
    binding::create(*this, from, stream, parse_frame<bind_frame>(scratch_, body));
  } else if (type == frame_type::meet) {
    meeting_room::on_meet(*this, from, stream, parse_frame<meet_frame>(scratch_, body));
  } else {
    wire1::registry::on_new_stream(*this, from, type, stream, body);
  }
}

bool node_core::lease() {
  const std::scoped_lock lock{lease_mutex_};
  leases_ += running() ? 1U : 0U;
  return running();
}

void node_core::end_lease() {
  const std::scoped_lock lock{lease_mutex_};
  if (--leases_ == 0 && &home_ != worker::current()) {
    detail::post(home_, [] {}); // The worker then looks whether the node is idle.
  }
}

bool node_core::ask_to_stop() noexcept {
  state asleep = state::dormant;
  if (state_.compare_exchange_strong(asleep, state::finished)) {
    state_.notify_all();
    return false;
  }
  return detail::post(home_, [self = shared()] { self->shut_down(urgency::now); });
}

void node_core::wait_until_finished() const noexcept {
  for (state seen = state_; seen != state::finished; seen = state_) {
    state_.wait(seen);
  }
}

void node_core::shut_down(urgency how) noexcept {
  begin_to_stop(how);
  if (how != urgency::abandon) {
    return;
  }
  hang_up();
  // Also the connections that an earlier call left lingering.
  if (state_ == state::hanging_up) {
    for (const std::shared_ptr<connection>& each : connections_.all()) {
      each->abort(node_leaving());
    }
    world_->abandon();
  }
}

void node_core::begin_to_stop(urgency how) noexcept {
  const bool first = index_ == 0;
  std::unique_lock lock{lease_mutex_};
  if (!running() || (how == urgency::when_idle && (!first || leases_ > 0 || !group_.idle()))) {
    return;
  }
  state_ = state::stopping;
  listeners_.close_all();
  lock.unlock();
  last_links_.cancel();
  polling_->stop();
  if (first) {
    group_.accept_queue().drain();
  }
  std::vector<std::shared_ptr<party>> all;
  for (party* each = parties_.first(); each != nullptr; each = parties_.after(*each)) {
    all.push_back(each->shared_from_this());
  }
  for (const std::shared_ptr<party>& each : all) {
    each->prepare_for_stop();
  }
  meetings_.clear();
  if (group_.has_expendable_parties()) {
    last_messages_.set(settings_.linger, [this] { hang_up(); });
  } else {
    hang_up();
  }
  if (first) {
    group_.stop_other_cores();
  }
}

void node_core::on_expendable_parties_gone() noexcept {
  if (state_ == state::stopping) {
    detail::post(home_, [self = shared()] { self->hang_up(); });
  }
}

void node_core::hang_up() noexcept {
  if (state expected = state::stopping;
      !state_.compare_exchange_strong(expected, state::hanging_up)) {
    return;
  }
  last_messages_.cancel();
  while (party* const each = parties_.first()) {
    each->on_node_stopping();
  }
  while (!bindings_.empty()) {
    bindings_.begin()->second->withdraw();
  }
  for (const std::shared_ptr<connection>& each : connections_.all()) {
    each->greeted() || each->ended() ? each->fail(node_leaving()) : each->abort(node_leaving());
  }
  release();
}

void node_core::release() noexcept {
  if (--references_ == 0) {
    // In a later job, because the caller is still being destroyed.
    detail::post(home_, [self = std::move(self_)] { self->finish(); });
  }
}

void node_core::finish() noexcept {
  role_groups_.forget_plans();
  books_.close();
  world_.reset();
  home_.remove_service(*this);
  state_ = state::finished;
  state_.notify_all();
}

} // namespace colloquy::detail
