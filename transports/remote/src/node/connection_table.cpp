#include "connection_table.hpp"
#include "node_core.hpp"

#include <runtime/post.hpp>
#include <session/causes.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

/// Stands in for a stream that could not be made, and fails as it is opened.
class failed_dial final : public tcp::byte_stream {
public:
  failed_dial(std::string reason, tcp::setback kind) : reason_{std::move(reason)}, kind_{kind} {}

  void open(tcp::completion done) override { done.fail(reason_, kind_); }
  void read(std::span<std::byte> /*into*/, tcp::completion /*done*/) override {}
  void write(bytes /*from*/, tcp::completion /*done*/) override {}
  void close() noexcept override {}

private:
  std::string reason_;
  tcp::setback kind_;
};

std::unique_ptr<tcp::byte_stream> dial_or_fail(world& network, const far_end& peer) {
  try {
    std::unique_ptr<tcp::byte_stream> made = network.reach({peer.name, peer.through}, *peer.who);
    return made ? std::move(made) : throw tcp::config_error{"its network made no stream"};
  } catch (const tcp::config_error& wrong) {
    return std::make_unique<failed_dial>(wrong.what(), tcp::setback::misconfigured);
  } catch (...) {
    return std::make_unique<failed_dial>(text_of(std::current_exception()), tcp::setback::passing);
  }
}

} // namespace

std::shared_ptr<connection> connection_table::add(std::uint64_t serial,
                                                  std::unique_ptr<tcp::byte_stream> carrier,
                                                  far_end peer) {
  auto made = std::make_shared<connection>(core_, serial, std::move(peer), std::move(carrier));
  by_serial_.emplace(serial, made);
  made->start();
  return made;
}

std::shared_ptr<connection> connection_table::to(const destination& where) {
  std::shared_ptr<connection>& known = dialled_[where];
  if (!known) {
    known = dial(where);
  }
  return known;
}

std::shared_ptr<connection> connection_table::find(const destination& where) const {
  const auto found = dialled_.find(where);
  return found != dialled_.end() ? found->second : nullptr;
}

std::shared_ptr<connection> connection_table::dial(const destination& where) {
  far_end peer{where.address, "", where.through};
  peer.who->address = where.address;
  std::unique_ptr<tcp::byte_stream> carrier = dial_or_fail(core_.world(), peer);
  return add(core_.group().next_serial(), std::move(carrier), std::move(peer));
}

void connection_table::set_aside(const connection& dialled) {
  const auto found = dialled_.find({dialled.name(), dialled.peer().through});
  if (found != dialled_.end() && found->second.get() == &dialled) {
    dialled_.erase(found);
  }
}

void connection_table::give_up(const multiplexer& dialled) {
  const std::shared_ptr<connection> known = find({dialled.peer().name, dialled.peer().through});
  if (known.get() == &dialled) {
    set_aside(*known);
    known->end_when_idle();
  }
}

void connection_table::dismiss_version_1() const {
  for (const std::shared_ptr<connection>& each : all()) {
    if (!each->listener().empty() && each->greeted() && each->peer_accepts().version == 1) {
      each->end_when_idle();
    }
  }
}

void connection_table::announce_drain() const {
  for (const std::shared_ptr<connection>& each : all()) {
    if (!each->listener().empty()) {
      each->announce_drain();
    }
  }
}

void connection_table::adopt(std::uint64_t serial, std::unique_ptr<tcp::byte_stream> accepted,
                             far_end peer) {
  if (!core_.running()) {
    core_.group().admission().on_closed(serial);
    accepted->close();
    return;
  }
  peer.who->address = peer.name;
  std::unique_ptr<tcp::byte_stream> carrier =
      core_.world().adopt(peer.through, std::move(accepted), *peer.who);
  add(serial, std::move(carrier), std::move(peer));
  if (!core_.group().admission().contains(serial)) {
    evict(serial);
  }
}

void connection_table::evict(std::uint64_t serial) {
  if (const auto found = by_serial_.find(serial); found != by_serial_.end()) {
    found->second->abort(
        {errc::limit_exceeded, "too many connections are waiting for their handshake"});
  }
}

std::vector<std::shared_ptr<connection>> connection_table::all() const {
  std::vector<std::shared_ptr<connection>> copy;
  copy.reserve(by_serial_.size());
  for (const auto& [serial, each] : by_serial_) {
    copy.push_back(each);
  }
  return copy;
}

core_counters::connections& connection_table::counts_for(const connection& one) const noexcept {
  return one.listener().empty() ? core_.counts().dialled : core_.counts().accepted;
}

void connection_table::on_greeted(const connection& greeted) {
  counts_for(greeted).made.add();
  counts_for(greeted).open.add();
  if (!greeted.listener().empty()) {
    core_.group().admission().on_handshake_over(greeted.serial());
  }
}

void connection_table::on_ended(const connection& ended, const connection_loss& why) {
  if (ended.peer().who->connected) {
    counts_for(ended).open.decrement();
  }
  if (ended.listener().empty()) {
    set_aside(ended);
    return;
  }
  core_.group().admission().on_handshake_over(ended.serial());
  if (why.is_fault()) {
    core_.counts().count(why.code == errc::limit_exceeded ? refused_for::limit
                                                          : refused_for::handshake);
    core_.log("refused " + ended.name() + ": " + why.reason);
  }
}

void connection_table::on_closed(const connection& closed) {
  if (!closed.listener().empty()) {
    core_.group().admission().on_closed(closed.serial());
  }
  release_later(core_.home(), std::move(by_serial_.extract(closed.serial()).mapped()));
}

} // namespace colloquy::detail
