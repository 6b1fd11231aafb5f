#include "requester.hpp"
#include "party.hpp"

#include <node/node_core.hpp>
#include <runtime/post.hpp>

namespace colloquy::detail {

void requester::withdraw(const session_error& why) {
  const std::scoped_lock lock{mutex_};
  if (withdrawn_) {
    return;
  }
  withdrawn_ = std::make_unique<session_error>(why);
  if (core_ != nullptr) {
    post(core_->home(), [engaged = engaged_, why] {
      if (const std::shared_ptr<party> joining = engaged.lock()) {
        joining->fail_own(why);
      }
    });
  }
}

std::optional<session_error> requester::engage(party& joining) {
  const std::scoped_lock lock{mutex_};
  core_ = &joining.core();
  engaged_ = joining.weak_from_this();
  return withdrawn_ ? std::optional{*withdrawn_} : std::nullopt;
}

void requester::disengage() {
  const std::scoped_lock lock{mutex_};
  core_ = nullptr;
  engaged_.reset();
}

} // namespace colloquy::detail
