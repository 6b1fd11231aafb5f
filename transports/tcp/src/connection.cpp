// A connection's life: the handshake, the heartbeat, and the end.

#include "connection.hpp"
#include "config_keys.hpp"
#include "node_core.hpp"

#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <chrono>
#include <limits>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr int pulses_per_timeout = 16;
/// A peer that completes no frame must bring this much between two pulses to count as alive.
constexpr std::size_t least_progress = 256;

} // namespace

std::shared_ptr<connection> connection::create(node_core& core, std::string name,
                                               std::string listener) {
  auto made = std::make_shared<connection>(core, std::move(name), std::move(listener));
  made->set_alarm(core.settings().handshake_timeout);
  return made;
}

connection::connection(node_core& core, std::string name, std::string listener)
    : core_{core.shared_from_this()}, name_{std::move(name)}, listener_{std::move(listener)},
      alarm_{core.home()} {
  core.hold();
}

connection::~connection() {
  socket_.reset();
  core_->let_go();
}

void connection::attach(descriptor connected) {
  // Frames are gathered here, so the kernel need not wait for more.
  const int on = 1;
  setsockopt(connected.number(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  dial_under_way = nullptr;
  socket_ = core_->io().adopt(std::move(connected));
  if (const tls_context* const context = core_->tls()) {
    tls_ = context->open(listener_.empty());
  }
  state_ = state::greeting;
  say_hello();
  read();
}

void connection::say_hello() {
  const tcp::config& own = core_->settings();
  const auto timeout = std::chrono::ceil<std::chrono::milliseconds>(own.peer_timeout).count();
  send_with(frame_type::hello, 0, [&](byte_buffer& out) {
    out.append(wire_magic.data(), wire_magic.size());
    append_number<std::uint16_t>(out, oldest_wire_version);
    append_number<std::uint16_t>(out, newest_wire_version);
    append_number<std::uint32_t>(out,
                                 std::min<std::size_t>(static_cast<std::size_t>(timeout),
                                                       std::numeric_limits<std::uint32_t>::max()));
    append_number<std::uint32_t>(out, own.limits.message_size);
    append_number<std::uint32_t>(out, own.limits.nesting);
    append_number<std::uint32_t>(out, own.limits.channel_buffer);
  });
}

void connection::on_hello(bytes body) {
  const bytes magic = std::as_bytes(std::span{wire_magic});
  if (body.size() < magic.size() || !std::equal(magic.begin(), magic.end(), body.begin())) {
    fail({errc::handshake_failed, "it does not speak Colloquy's wire format"});
    return;
  }
  body = body.subspan(magic.size());
  const std::size_t oldest = read_number<std::uint16_t>(body);
  const std::size_t newest = read_number<std::uint16_t>(body);
  if (oldest > newest_wire_version || newest < oldest_wire_version) {
    fail({errc::handshake_failed,
          to_string(say("it speaks wire versions ", oldest, " to ", newest, ", and this node ",
                        oldest_wire_version, " to ", newest_wire_version))});
    return;
  }
  const duration its_timeout =
      std::chrono::milliseconds{std::max(read_number<std::uint32_t>(body), 80U)};
  peer_accepts_.message_size = std::min(read_number<std::uint32_t>(body), 1U << 30U);
  peer_accepts_.nesting = std::min(read_number<std::uint32_t>(body), 255U);
  peer_accepts_.channel_buffer = std::max(read_number<std::uint32_t>(body), 1U);

  state_ = state::open;
  pulse_ = std::min<duration>(its_timeout, core_->settings().peer_timeout) / pulses_per_timeout;
  set_alarm(pulse_);
  core_->on_greeted(*this);
  // A copy, because a user may open and close streams.
  for (const auto& [stream, user] : std::unordered_map{streams_}) {
    if (streams_.contains(stream)) {
      user->on_connected();
    }
  }
}

std::string connection::distrust(std::string_view role) const {
  if (!tls_) {
    return {};
  }
  const tcp::role_config* const entry = find_role(core_->settings(), role);
  if (entry == nullptr || entry->certificate_name.empty()) {
    return "no certificate_name is configured for " + printable(role);
  }
  if (!tls_->peer_is(entry->certificate_name)) {
    return "the certificate shown for " + printable(role) + " does not bear the name " +
           printable(entry->certificate_name);
  }
  return {};
}

std::uint32_t connection::open_stream(stream_user& user) {
  do {
    ++last_stream_;
  } while (last_stream_ == 0 || !streams_.emplace(last_stream_, &user).second);
  return last_stream_;
}

void connection::set_alarm(duration delay) {
  alarm_.set(delay, [this] { shared_from_this()->on_alarm(); });
}

void connection::on_alarm() {
  if (state_ == state::open) {
    check_pulse();
  } else {
    abort({errc::disconnected, "it did not complete the handshake within " +
                                   readable(core_->settings().handshake_timeout)});
  }
}

// Time is counted in pulses, not read from the clock: if this process was stopped, its peers are
// not to blame.
void connection::check_pulse() {
  const duration limit = core_->settings().peer_timeout;
  signs_.silent =
      signs_.whole_frame || signs_.read >= least_progress ? duration{} : signs_.silent + pulse_;
  signs_.stuck = signs_.written || !writing_ ? duration{} : signs_.stuck + pulse_;
  if (signs_.silent >= limit) {
    abort({errc::disconnected, "it was silent for " + readable(limit)});
    return;
  }
  if (signs_.stuck >= limit) {
    abort({errc::disconnected, "it took no data for " + readable(limit)});
    return;
  }
  if (!signs_.carried_messages) {
    read_size_ = least_read;
    out_.trim();
    sending_.trim();
  }
  if (!signs_.written && !writing_) {
    send(frame_type::heartbeat, 0);
  }
  signs_ = {.silent = signs_.silent, .stuck = signs_.stuck};
  set_alarm(pulse_);
}

void connection::lose_streams(const loss& why) {
  core_->on_ended(*this, why);
  while (!streams_.empty()) {
    streams_.extract(streams_.begin()).mapped()->on_lost(why);
  }
}

// Closing a socket that has unread data resets it, and the peer may then lose what was sent last,
// which is often a kill. So this ends only its own side, and reads on until the peer has ended too.
void connection::fail(const loss& why) {
  if (state_ == state::dialling) {
    abort(why);
  }
  if (ended()) {
    return;
  }
  const auto self = shared_from_this();
  if (state_ == state::open && why.code != errc::disconnected) {
    send(frame_type::goodbye, 0, goodbye_frame{why.reason});
  }
  state_ = state::closing;
  lose_streams(why);
  set_alarm(core_->settings().linger);
  flush_soon();
}

void connection::abort(const loss& why) {
  if (state_ == state::closed) {
    return;
  }
  const auto self = shared_from_this();
  const bool told = std::exchange(state_, state::closed) == state::closing;
  alarm_.cancel();
  dial_under_way = nullptr;
  if (socket_) {
    socket_->abort();
  }
  if (!told) {
    lose_streams(why);
  }
  core_->on_closed(*this);
}

} // namespace colloquy::detail
