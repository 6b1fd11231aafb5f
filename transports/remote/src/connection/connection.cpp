#include "connection.hpp"

#include <node/node_core.hpp>
#include <runtime/post.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

/// Whether these are the first nine bytes of "COLLOQUY-RINGS".
bool offers_rings(const frame_header& first) noexcept {
  return first.size == 0x434f4c4c && first.type == frame_type{'O'} && first.stream == 0x5155592d;
}

} // namespace

connection::connection(node_core& core, std::uint64_t serial, far_end known_as,
                       std::unique_ptr<tcp::byte_stream> carrier)
    : multiplexer{std::move(known_as)}, completion_target{core.home()}, core_{core.shared()},
      serial_{serial}, carrier_{std::move(carrier)},
      writer_{home, *this, *carrier_, core.counts().bytes_sent}, alarm_{home}, last_reads_{home} {
  outbox_ = &writer_.outbox();
  core.retain();
}

connection::~connection() {
  carrier_.reset();
  core_->release();
}

void connection::start() {
  set_alarm(core_->settings().handshake_timeout);
  // As a job, so that a failure finds the stream of whoever asked for this connection.
  post(home, [self = shared()] {
    try {
      if (self->state_ == state::opening) {
        self->carrier_->open(self->expect(self));
      }
    } catch (...) {
      self->abort({errc::disconnected, text_of(std::current_exception())});
    }
  });
}

void connection::note_traffic() {
  carried_sessions_ = true;
  core_->polling().on_traffic();
}

void connection::on_frame_added(std::size_t start, frame_type type, const encoder::loan& loan) {
  if (type > frame_type::goodbye && type != frame_type::progress) {
    note_traffic();
  }
  if (questions_) {
    questions_->on_frame(type);
  }
  writer_.on_frame(start, type, loan);
}

std::size_t connection::largest(frame_type type) const noexcept {
  switch (type) {
  case frame_type::data: return data_header_size + core_->settings().limits.message_size;
  case frame_type::fragment: return fragment_header_size + max_fragment_size;
  case frame_type::describe: return encoded_schema::largest;
  default: return max_control_size;
  }
}

COLLOQUY_DETAIL_HOT inline void connection::pass_on(frame_type type, std::uint32_t stream,
                                                    bytes body) {
  note_traffic();
  if (stream_user* const user = streams_.find(stream)) {
    user->on_frame(type, body);
  }
}

COLLOQUY_DETAIL_HOT inline void connection::read(tcp::completion done) {
  try {
    carrier_->read(reader_.room(), std::move(done));
  } catch (...) {
    lose({errc::disconnected, text_of(std::current_exception())});
  }
}

// Frames are handled in rounds, and the roles run in between. A round has less than a ring's worth
// of messages, so that none need be set aside. It has only a few new sessions, so that the peer can
// work on their answers while the next ones are served.
COLLOQUY_DETAIL_HOT inline bool connection::handle_some_frames() {
  constexpr int messages_in_a_round = 60;
  constexpr int weight_of_a_session = 2;
  for (int handled = 0; !ended();) {
    const std::optional<frame_header> next = reader_.header();
    if (!next) {
      return false;
    }
    if (handled >= messages_in_a_round && home.has_work()) {
      return true;
    }
    const bool message = greeted() && next->type == frame_type::data && next->stream != 0;
    if (!message || next->size > largest(frame_type::data)) {
      check(*next);
    }
    // An answer counts from its header on, so that a long one that starts promptly counts as
    // prompt.
    if (questions_ && questions_->on_read(next->type)) {
      core_->world().on_answer();
    }
    const std::optional<bytes> body = reader_.consume(*next);
    if (!body) {
      return false;
    }
    signs_.heard = true;
    if (message) {
      ++handled;
      pass_on(next->type, next->stream, *body);
    } else {
      handled += next->type == frame_type::open ? weight_of_a_session : 0;
      greeted() ? dispatch(next->type, next->stream, *body) : on_hello(*body);
    }
    if (backpressure_ >= backpressure_limit) {
      return true;
    }
  }
  return false;
}

void connection::handle_frames(std::shared_ptr<completion_target>& self) {
  bool more = false;
  core_->sampler().before_read();
  writer_.cork();
  try {
    more = handle_some_frames();
  } catch (...) {
    on_bad_frame();
  }
  writer_.uncork();
  if (more) {
    handle_frames_soon(std::move(self));
    return;
  }
  if (ended()) {
    reader_.discard();
  }
  if (state_ != state::closed) {
    read(tcp::completion{std::move(self)});
  }
}

void connection::handle_frames_soon(std::shared_ptr<completion_target> self) {
  if (backpressure_ >= backpressure_limit) {
    suspended_ = std::move(self);
  } else {
    post(home, [this, self = std::move(self)]() mutable { handle_frames(self); });
  }
}

void connection::relieve_backpressure(std::size_t weight) {
  backpressure_ -= weight;
  if (suspended_) {
    handle_frames_soon(std::move(suspended_));
  }
}

void connection::on_done(std::size_t count, std::shared_ptr<completion_target>& self) {
  if (state_ == state::closed) {
    return;
  }
  if (state_ == state::opening) {
    state_ = state::greeting;
    send_with(frame_type::hello, 0,
              [&](byte_buffer& out) { write_hello(out, core_->settings(), core_->group().id()); });
  } else if (count == 0 || !reader_.commit(count)) {
    on_bad_count(count);
  } else {
    signs_.read += count;
    core_->counts().bytes_received.add(count);
  }
  handle_frames(self);
}

void connection::on_failed(std::string reason, tcp::setback kind) {
  const connection_loss why = loss_from(std::move(reason), kind);
  // A stream that refuses its peer may still be telling it why.
  kind == tcp::setback::refused && !ended() ? fail(why) : lose(why);
  if (state_ != state::closed) {
    read(expect(shared_from_this()));
  }
}

void connection::on_bad_count(std::size_t count) {
  lose({errc::disconnected, count == 0 ? "it closed the connection" : overlong_read()});
}

void connection::on_bad_frame() {
  try {
    throw;
  } catch (const unknown_wire_version& wrong) {
    fail({errc::handshake_failed, wrong.what()});
  } catch (const excessive& wrong) {
    fail({errc::limit_exceeded, std::string{"a frame was refused: "} + wrong.what()});
  } catch (const malformed& wrong) {
    fail({greeted() ? errc::protocol_violation : errc::handshake_failed,
          std::string{"a frame was refused: "} + wrong.what()});
  }
}

void connection::check(const frame_header& next) const {
  if (!greeted() && (next.type != frame_type::hello || next.size > max_hello_size)) {
    throw unknown_wire_version{
        offers_rings(next) ? "it offers shared memory, so its address must start with shm:"
                           : "it does not speak Colloquy's wire format, or only one side uses TLS"};
  }
  const std::size_t limit = largest(next.type);
  if (next.size > limit) {
    throw excessive{"its " + std::to_string(next.size) + " bytes are more than the limit of " +
                    std::to_string(limit)};
  }
}

void connection::dispatch(frame_type type, std::uint32_t stream, bytes body) {
  if (type == frame_type::heartbeat) {
    return;
  }
  if (type == frame_type::goodbye) {
    fail({errc::disconnected,
          "it hung up: " + printable(parse_frame<goodbye_frame>(core_->scratch(), body).reason)});
    return;
  }
  const bool known = type != frame_type::hello && type <= last_frame_type(peer_accepts().version);
  if (known && type == frame_type::describe) {
    far_.described->add(
        core_->group().schemas().intern({reinterpret_cast<const char*>(body.data()), body.size()}));
    return;
  }
  if (!known || (stream == 0) != (type == frame_type::progress || type == frame_type::draining)) {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) +
                    " is not expected on stream " + std::to_string(stream)};
  }
  if (type == frame_type::progress) {
    signs_.peer_read = true;
  } else if (type == frame_type::draining) {
    on_peer_draining();
  } else if (type == frame_type::bind || type == frame_type::meet || type == frame_type::invite ||
             type == frame_type::link) {
    note_traffic();
    require_new(stream);
    core_->on_new_stream(*this, type, stream, body);
  } else {
    pass_on(type, stream, body);
  }
}

void connection::require_new(std::uint32_t stream) const {
  if (listener().empty() || stream == 0 || streams_.contains(stream)) {
    throw malformed{"only the node that dialled opens a stream, and only once"};
  }
}

void connection::on_hello(bytes body) {
  far_.accepts = read_hello(body);
  try {
    carrier_->identify(*far_.who);
  } catch (...) {
    throw unknown_wire_version{"it could not be identified: " + text_of(std::current_exception())};
  }
  far_.who->connected = true;
  state_ = state::open;
  beat_ = std::min<duration>(peer_accepts().silence, core_->settings().peer_timeout) /
          failure_detector::beats_per_timeout;
  detector_.note_time(home.now(), away_limit());
  set_alarm(beat_);
  if (listener().empty() && core_->world().looks_for_answers(name())) {
    questions_.emplace();
  }
  core_->connections().on_greeted(*this);
  if (!listener().empty() && core_->group().draining()) {
    announce_drain();
  }
  tell_streams(&stream_user::on_connected);
}

void connection::tell_streams(void (stream_user::*news)()) {
  for (const std::uint32_t stream : streams_.numbers()) {
    if (stream_user* const user = streams_.find(stream)) {
      (user->*news)();
    }
  }
}

std::string connection::distrust(std::string_view role) const {
  try {
    return carrier_->distrust(role);
  } catch (...) {
    return "it could not be checked: " + text_of(std::current_exception());
  }
}

// The streams that await room get it in turn, so that the sessions share the connection fairly.
void connection::on_flushed() {
  if (questions_ && questions_->on_write()) {
    core_->world().on_call();
  }
  for (std::size_t turns = awaiting_room_.size(); turns > 0 && has_room(); --turns) {
    stream_user* const user = streams_.find(awaiting_room_.front());
    awaiting_room_.pop_front();
    if (user != nullptr) {
      user->on_room();
    }
  }
  pass_turn();
}

void connection::await_turns(std::uint32_t stream, std::size_t size) {
  turns_.add(stream, size);
  writer_.flush_soon();
}

// One fragment, and only once the last has left, so that other frames wait behind one at most.
void connection::pass_turn() {
  while (writer_.fragments().idle() && greeted()) {
    const std::optional<std::uint32_t> stream = turns_.next(unfinished_allowance(peer_accepts()));
    if (!stream) {
      return;
    }
    stream_user* const user = streams_.find(*stream);
    turns_.end_turn(user != nullptr && user->on_turn(writer_.fragments().size()));
    if (user != nullptr) {
      writer_.on_fragment_added();
      writer_.flush_soon();
      return;
    }
  }
}

} // namespace colloquy::detail
