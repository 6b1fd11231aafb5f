// `connect`, `join` and `accept`. Each is withdrawn if its task is interrupted or its stop token
// fires.

#include "node_state.hpp"

#include <joining/joining.hpp>
#include <meeting/guest_party.hpp>
#include <party/request.hpp>
#include <runtime/recycling.hpp>
#include <session/causes.hpp>

#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

/// The acceptor of an `accept`, which passes its one session on to the task's `request`.
class single_acceptor final : public acceptor {
public:
  explicit single_acceptor(casting cast) : acceptor{std::nullopt}, wanted{std::move(cast)} {}

  [[nodiscard]] const casting& cast() const noexcept override { return wanted.cast(); }
  [[nodiscard]] placement place(node_core& from, seat& /*claimed*/) override {
    return wanted.place(from);
  }

  void succeed(session& joined, party& by, std::shared_ptr<seat> /*claimed*/) override {
    (void)wanted.engage(by); // An earlier withdrawal has reached the seat.
    wanted.succeed(joined, by);
  }
  void fail(std::exception_ptr error, std::shared_ptr<seat> /*claimed*/) override {
    wanted.fail(std::move(error));
  }
  void on_over(const std::exception_ptr& why) override {
    if (why) {
      wanted.fail(why);
    }
  }

  request wanted;
};

/// A `connect`, or with a `key` a `join`.
task<session*> dial_session(std::shared_ptr<node_state> node, casting cast,
                            std::optional<std::string> key) {
  const node_state::lease in_use{*node, &cast};
  const auto wanted = make_recycled<request>(std::move(cast));
  const auto start = [wanted, key](node_core& core) {
    key ? guest_party::start(core, wanted, *key, end_of_time) : joining::initiate(core, wanted, {});
  };
  if (!in_use.core().post(start)) {
    throw session_error{errc::stopped, "", "the pool on which the node ran was destroyed"};
  }
  const std::stop_callback on_stop{
      wanted->cast().limits.stop,
      [&] { wanted->withdraw(causes::stopped(wanted->cast().protocol->name)); }};
  try {
    while (!wanted->settled()) {
      co_await wanted->changed.next();
    }
  } catch (const session_error& interrupted) {
    wanted->withdraw(interrupted);
    throw;
  }
  co_return wanted->take();
}

} // namespace

task<session*> connect_session(std::shared_ptr<node_state> node, casting cast) {
  return dial_session(std::move(node), std::move(cast), std::nullopt);
}

task<session*> join_session(std::shared_ptr<node_state> node, casting cast, std::string key) {
  if (const std::string objection = objection_to_key(key); !objection.empty()) {
    throw std::invalid_argument{objection};
  }
  return dial_session(std::move(node), std::move(cast), std::move(key));
}

task<session*> accept_session(std::shared_ptr<node_state> node, casting cast) {
  const node_state::lease in_use{*node};
  const auto own = make_recycled<single_acceptor>(std::move(cast));
  open_to_invitations(in_use.group(), own);
  const auto withdraw = [&](const session_error& why) {
    in_use.group().accept_queue().withdraw(*own, why);
    own->wanted.withdraw(why);
  };
  const std::stop_callback on_stop{own->cast().limits.stop,
                                   [&] { withdraw(causes::stopped(own->cast().protocol->name)); }};
  try {
    while (!own->wanted.settled()) {
      co_await own->wanted.changed.next();
    }
  } catch (const session_error& interrupted) {
    withdraw(interrupted);
    throw;
  }
  co_return own->wanted.take();
}

} // namespace colloquy::detail
