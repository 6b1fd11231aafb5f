#include "tcp_connection.hpp"

#include <algorithm>
#include <utility>

namespace colloquy::detail::simulated {
namespace {

constexpr std::size_t least_window = 1024;
constexpr std::size_t most_window = std::size_t{4} << 20U;

} // namespace

/// One side, as the stream that its node uses. The two sockets own the connection.
class tcp_connection::socket final : public tcp::byte_stream {
public:
  socket(std::shared_ptr<tcp_connection> whole, side& own) : whole_{std::move(whole)}, own_{own} {
    own_.attached = true;
  }
  socket(const socket&) = delete;
  socket& operator=(const socket&) = delete;
  ~socket() override { whole_->close(own_); }

  void open(tcp::completion done) override {
    if (own_.failure != std::errc{}) {
      done(std::make_error_code(own_.failure));
    } else if (&own_ != whole_->sides_.data()) {
      done();
    } else {
      own_.opening = std::move(done);
      whole_->send(own_, packet_kind::syn);
    }
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    own_.into = into;
    own_.reading = std::move(done);
    whole_->go_on_reading(own_);
  }

  void write(std::span<const std::byte> from, tcp::completion done) override {
    own_.from = from;
    own_.writing = std::move(done);
    whole_->go_on_writing(own_);
  }

  std::size_t try_write(std::span<const std::byte> first,
                        std::span<const std::byte> second) noexcept override {
    const std::size_t most = std::min(first.size() + second.size(), whole_->room(own_));
    if (most == 0 || own_.failure != std::errc{} || own_.finished ||
        whole_->net_->random.one_in(4)) {
      return 0;
    }
    const std::size_t count = whole_->net_->any_share(most);
    const std::size_t of_first = std::min(count, first.size());
    whole_->put(own_, first.first(of_first));
    whole_->put(own_, second.first(count - of_first));
    return count;
  }

  void end_writing() noexcept override { whole_->finish(own_); }
  void close() noexcept override { whole_->close(own_); }

private:
  std::shared_ptr<tcp_connection> whole_;
  side& own_;
};

std::unique_ptr<tcp::byte_stream> tcp_connection::dial(std::shared_ptr<fabric> net,
                                                       std::size_t from, std::string address) {
  const auto made = std::make_shared<tcp_connection>(std::move(net), from, std::move(address));
  return std::make_unique<socket>(made, made->sides_[0]);
}

tcp_connection::tcp_connection(std::shared_ptr<fabric> net, std::size_t from, std::string address)
    : net_{std::move(net)}, address_{std::move(address)},
      first_window_{least_window * net_->random.of_any_scale(256)},
      sides_{{{net_->clock(), from}, {net_->clock(), net_->machine_at(address_)}}} {
  net_->add_connection(*this);
}

// What the nodes do.

// Like a kernel's buffers, the window grows while the reader keeps up. So a long message takes few
// round trips, and a writer whose peer has stopped reading still comes to wait.
std::size_t tcp_connection::room(const side& own) const noexcept {
  const std::size_t window = std::clamp(own.ever_read / 2, first_window_, most_window);
  return window - std::min(window, own.bytes.size() - own.read + own.unannounced);
}

void tcp_connection::put(side& own, std::span<const std::byte> data) {
  if (data.empty() || own.severed) {
    return;
  }
  if (own.read >= own.bytes.size() - own.read) {
    own.bytes.erase(own.bytes.begin(), own.bytes.begin() + static_cast<std::ptrdiff_t>(own.read));
    own.arrived -= std::exchange(own.read, 0);
  }
  own.bytes.insert(own.bytes.end(), data.begin(), data.end());
  send(own, packet_kind::data, data.size());
}

void tcp_connection::go_on_reading(side& own) {
  if (!own.reading) {
    return;
  }
  side& sender = opposite(own);
  const std::size_t unread = std::min(sender.arrived - sender.read, own.into.size());
  if (unread == 0) {
    if (own.failure != std::errc{}) {
      own.reading(std::make_error_code(own.failure));
    } else if (sender.finish_arrived) {
      own.reading({}, 0);
    }
    return;
  }
  const std::span<const std::byte> chunk{sender.bytes.data() + sender.read,
                                         net_->any_share(unread)};
  std::ranges::copy(chunk, own.into.begin());
  sender.read += chunk.size();
  sender.ever_read += chunk.size();
  if (net_->open_from(own.machine, sender.machine) > net_->clock().now()) {
    sender.unannounced += chunk.size();
    send(own, packet_kind::window, chunk.size());
  }
  const std::span<const std::byte> copied = own.into.first(chunk.size());
  own.reading({}, chunk.size());
  go_on_writing(sender);
  // Last, because the observer may cause an incident.
  if (net_->on_read) {
    net_->on_read(sender.machine, own.machine, copied);
  }
}

void tcp_connection::go_on_writing(side& own) {
  if (!own.writing || own.written != 0) {
    return;
  }
  if (own.failure != std::errc{} || own.finished) {
    own.writing(std::make_error_code(std::errc::broken_pipe));
    return;
  }
  const std::size_t most = std::min(own.from.size(), room(own));
  if (most == 0) {
    return;
  }
  const std::size_t count = net_->any_share(most);
  put(own, own.from.first(count));
  if (!net_->random.one_in(4)) {
    own.writing({}, count);
    return;
  }
  own.written = count;
  own.write_delay.set(net_->any_delay(),
                      [&own] { own.writing({}, std::exchange(own.written, 0)); });
}

void tcp_connection::finish(side& own) {
  if (own.failure == std::errc{} && !std::exchange(own.finished, true)) {
    send(own, packet_kind::fin);
  }
}

void tcp_connection::close(side& own) {
  side& sender = opposite(own);
  if (sender.read != sender.arrived) {
    sender.read = sender.arrived;
    send_reset(own);
  } else {
    finish(own);
  }
  fail(own, std::errc::operation_canceled);
  go_on_reading(own);
}

void tcp_connection::fail(side& own, std::errc why) {
  if (own.failure == std::errc{}) {
    own.failure = why;
  }
  own.write_delay.cancel();
  own.written = 0;
  own.opening(std::make_error_code(why));
  own.writing(std::make_error_code(why));
}

// What the network does.

void tcp_connection::send(side& own, packet_kind kind, std::size_t size) {
  if (own.severed) {
    return;
  }
  own.packets.push_back({kind, size, later(net_->clock().now(), net_->any_delay())});
  if (own.packets.size() == 1) {
    set_delivery(own);
  }
  net_->on_event(own.machine, opposite(own).machine);
}

void tcp_connection::set_delivery(side& own) {
  const instant due =
      own.packets.empty()
          ? end_of_time
          : std::max(own.packets.front().due, net_->open_from(own.machine, opposite(own).machine));
  if (due == end_of_time) {
    own.delivery.cancel();
    return;
  }
  own.delivery.set(std::max(due - net_->clock().now(), duration{}),
                   [this, &own] { shared_from_this()->deliver(own); });
}

void tcp_connection::reschedule() {
  for (side& each : sides_) {
    set_delivery(each);
  }
}

void tcp_connection::deliver(side& sender) {
  side& receiver = opposite(sender);
  while (!sender.packets.empty() &&
         std::max(sender.packets.front().due, net_->open_from(sender.machine, receiver.machine)) <=
             net_->clock().now()) {
    const packet arrival = sender.packets.front();
    sender.packets.pop_front();
    receive(receiver, arrival);
    net_->on_event(receiver.machine, sender.machine);
  }
  set_delivery(sender);
  go_on_writing(receiver);
  go_on_reading(receiver);
}

void tcp_connection::receive(side& own, const packet& arrival) {
  side& sender = opposite(own);
  if (own.forgotten && arrival.kind != packet_kind::reset) {
    send_reset(own);
    return;
  }
  const bool gone = own.failure != std::errc{};
  switch (arrival.kind) {
  case packet_kind::syn: on_syn(); break;
  case packet_kind::syn_ack: own.opening(); break;
  case packet_kind::data:
    if (gone) {
      send_reset(own);
    } else {
      sender.arrived += arrival.size;
    }
    break;
  case packet_kind::window: own.unannounced -= arrival.size; break;
  case packet_kind::probe: break;
  case packet_kind::fin: sender.finish_arrived = true; break;
  case packet_kind::reset:
    // Some systems drop what has arrived and was not read, and some do not.
    if (net_->random.one_in(2)) {
      sender.read = sender.arrived;
    }
    fail(own, own.opening ? std::errc::connection_refused : std::errc::connection_reset);
    break;
  }
}

void tcp_connection::on_syn() {
  side& own = sides_[1];
  const tcp::reception* const arrivals = net_->reception_at(address_, own.machine);
  if (arrivals == nullptr) {
    fail(own, std::errc::connection_refused);
    send_reset(own);
    return;
  }
  send(own, packet_kind::syn_ack);
  arrivals->admit(std::make_unique<socket>(shared_from_this(), own),
                  net_->name_of(sides_[0].machine));
}

// What goes wrong.

bool tcp_connection::lose_suffix(side& own) {
  const std::size_t count = own.packets.size();
  const std::size_t kept = net_->random.below(count + 1);
  own.packets.resize(kept);
  if (kept != 0 && own.packets.back().kind == packet_kind::data && net_->random.one_in(2)) {
    const std::size_t size = own.packets.back().size;
    own.packets.back().size = 1 + net_->random.below(size);
    return kept < count || own.packets.back().size < size;
  }
  return kept < count;
}

void tcp_connection::send_reset(side& own) {
  if (!own.severed) {
    lose_suffix(own);
    send(own, packet_kind::reset);
    own.severed = true;
  }
}

bool tcp_connection::joins(std::size_t one, std::size_t other) const noexcept {
  return std::minmax(one, other) == std::minmax(sides_[0].machine, sides_[1].machine);
}

bool tcp_connection::reset() {
  if (!sides_[1].attached || std::ranges::all_of(sides_, [](const side& each) {
        return each.severed || each.failure != std::errc{};
      })) {
    return false;
  }
  for (side& each : sides_) {
    send_reset(each);
  }
  return true;
}

void tcp_connection::cut_off(std::size_t machine, bool silent) {
  for (side& own : sides_) {
    if (own.machine != machine || !own.attached) {
      continue;
    }
    // The loss of a packet ends the stream, so no `fin` may follow it. A silent machine is not
    // severed: once it is back, it answers the peer's next packet with a reset.
    if (!own.severed && lose_suffix(own)) {
      own.finished = true;
      if (!silent) {
        send(own, packet_kind::reset);
        own.severed = true;
      }
    }
    if (silent) {
      side& peer = opposite(own);
      // A kernel asks again while it waits for an answer or for room.
      if (peer.failure == std::errc{} && (peer.opening || room(peer) == 0)) {
        send(peer, packet_kind::probe);
      }
      peer.read = peer.arrived;
      own.forgotten = true;
      fail(own, std::errc::network_down);
    }
    close(own);
  }
}

} // namespace colloquy::detail::simulated
