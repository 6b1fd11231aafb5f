#include "blame.hpp"

#include <colloquy/runtime/group.hpp>

#include <cstdint>
#include <utility>

namespace colloquy::detail {

void group::start(worker& first, bool spread, const fiber* parent, const stop_request* stopped,
                  job& done) {
  const std::span<fiber> members = fibers();
  parent_ = parent;
  done_ = &done;
  spread_ = spread && first.siblings() > 1;
  running_.store(members.size(), std::memory_order_relaxed);
  for (std::size_t i = 0; i < members.size(); ++i) {
    members[i].prepare(spread_ ? first.sibling(i) : first, *this, parent);
  }
  bind();
  if (spread_) {
    for (fiber& member : members) {
      member.expect_spread();
    }
  }
  if (stopped != nullptr) {
    stop(*stopped);
  }
  for (fiber& member : members) {
    member.home->send(member);
  }
  if (members.empty()) {
    done.home->send(done);
  }
}

void group::stop(const stop_request& request) noexcept {
  for (fiber& member : fibers()) {
    member.stop(request);
  }
  // Only now, because the first to be nudged may kill a session of the last.
  for (fiber& member : fibers()) {
    member.nudge();
  }
}

void group::on_member_ended() noexcept {
  std::size_t before = 0;
  if (spread_) {
    before = running_.fetch_sub(1, std::memory_order_acq_rel);
  } else {
    before = running_.load(std::memory_order_relaxed);
    running_.store(before - 1, std::memory_order_relaxed);
  }
  if (before == 1) {
    done_->home->send(*done_);
  }
}

void group::conclude(fiber* parent) {
  const fiber* root = nullptr;
  std::pair<blame, std::uint64_t> root_rank{};
  for (const fiber& member : fibers()) {
    const blame kind = member.failure() ? blame_for(member.failure()) : blame::own;
    // A kill that a task let out reaches the parent's code only if it is the root cause.
    if (parent != nullptr && kind == blame::own) {
      parent->acknowledge_as(member);
    }
    if (member.failure()) {
      const std::pair rank{kind, member.failure_order()};
      if (root == nullptr || rank < root_rank) {
        root = &member;
        root_rank = rank;
      }
    }
  }
  if (root == nullptr) {
    return;
  }
  if (parent == nullptr) {
    std::rethrow_exception(root->failure());
  }
  try {
    std::rethrow_exception(root->failure());
  } catch (const session_error& error) {
    parent->told_of(error);
    throw;
  }
}

void group::clear() noexcept {
  for (fiber& member : fibers()) {
    member.clear();
  }
}

} // namespace colloquy::detail
