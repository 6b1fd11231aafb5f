// When a connection is given up, and how it closes.

#include "connection.hpp"

#include <node/node_core.hpp>
#include <runtime/post.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

void connection::set_alarm(duration delay) {
  alarm_.set(delay, [this] { on_alarm(); });
}

void connection::on_alarm() {
  if (state_ == state::open) {
    check_heartbeats();
  } else {
    abort({errc::disconnected, "it did not complete the handshake within " +
                                   readable(core_->settings().handshake_timeout)});
  }
}

void connection::check_heartbeats() {
  failure_detector::signs seen = std::exchange(signs_, {});
  const bool tells_progress = peer_accepts().version > 1 && seen.read > 0;
  seen.heard = seen.heard || tells_progress;
  seen.written = writer_.made_progress();
  seen.waits_to_write = writer_.waits();
  detector_.beat(beat_, seen);
  detector_.note_time(home.now(), away_limit());
  const duration limit = core_->settings().peer_timeout;
  if (suspended_ && detector_.silent() > duration{} &&
      std::max(detector_.silent(), detector_.stuck()) >= limit) {
    abort({errc::disconnected,
           "it could not be read for " + readable(limit) +
               ", because a worker of this node was held up",
           false, true});
    return;
  }
  if (detector_.silent() >= limit) {
    abort({errc::disconnected, "it was silent for " + readable(limit), false, true});
    return;
  }
  if (detector_.stuck() >= limit) {
    abort({errc::disconnected, "it took no data for " + readable(limit), false, true});
    return;
  }
  if (!std::exchange(carried_sessions_, false)) {
    reader_.slow_down();
    writer_.trim();
  }
  if (tells_progress) {
    send(frame_type::progress, 0);
  } else if (!seen.written && !seen.waits_to_write) {
    send(frame_type::heartbeat, 0);
  }
  set_alarm(beat_);
}

// Wire version 1 has no `draining` frame, and its caller dials anew only once it has lost its
// connection. That connection is kept for as long as the node listens, because it may yet bring a
// link.
void connection::announce_drain() {
  if (greeted() && peer_accepts().version > 1) {
    send(frame_type::draining, 0);
  } else if (greeted() && core_->group().stopped_listening()) {
    end_when_idle();
  }
}

void connection::on_peer_draining() {
  if (listener().empty()) {
    core_->connections().set_aside(*this);
    tell_streams(&stream_user::on_draining);
    end_when_idle();
  }
}

// It ends in a later job, because the user whose stream has closed may have others to open.
void connection::end_when_idle() {
  ends_when_idle_ = true;
  if (streams_.empty() && !ended()) {
    post(home, [self = shared()] {
      if (self->streams_.empty()) {
        self->fail({errc::disconnected, "it is no longer needed"});
      }
    });
  }
}

void connection::lose_streams(const connection_loss& why) {
  core_->connections().on_ended(*this, why);
  for (const std::uint32_t stream : streams_.numbers()) {
    if (stream_user* const user = streams_.find(stream)) {
      streams_.close(stream);
      user->on_lost(why);
    }
  }
}

// Closing a socket that has unread data resets it, and the peer may then lose what was sent last,
// which is often a kill. So this ends only its own side, and reads on until the peer has ended too.
void connection::fail(const connection_loss& why) {
  if (state_ == state::opening) {
    abort(why);
  }
  if (ended()) {
    return;
  }
  if (state_ == state::open && why.is_fault()) {
    send(frame_type::goodbye, 0, goodbye_frame{why.reason});
  }
  state_ = state::closing;
  writer_.end();
  lose_streams(why);
  set_alarm(core_->settings().linger);
}

void connection::abort(const connection_loss& why) {
  if (state_ == state::closed) {
    return;
  }
  const bool told = std::exchange(state_, state::closed) == state::closing;
  alarm_.cancel();
  last_reads_.cancel();
  writer_.stop();
  carrier_->close();
  if (!told) {
    lose_streams(why);
  }
  core_->connections().on_closed(*this);
}

connection_loss connection::loss_from(std::string reason, tcp::setback kind) const {
  const bool final = kind != tcp::setback::passing && !greeted();
  return {final ? errc::handshake_failed : errc::disconnected, std::move(reason),
          final && kind == tcp::setback::misconfigured};
}

// The connection reads on for a while. The reads usually end too, but first bring what the peer
// sent last, which is often a kill.
void connection::on_write_failed(const std::string& reason, tcp::setback kind) {
  if (state_ != state::closed && !write_failure_) {
    write_failure_ = loss_from(reason, kind);
    await_last_reads(failure_detector::beats_per_timeout);
  }
}

// The wait is counted in steps, as the failure detector's is, so that a worker that was stalled
// still gets to read.
void connection::await_last_reads(int turns_left) {
  last_reads_.set(core_->settings().linger / failure_detector::beats_per_timeout,
                  [this, turns_left] {
                    turns_left > 1 ? await_last_reads(turns_left - 1)
                                   : abort(write_failure_.value_or(connection_loss{}));
                  });
}

void connection::lose(const connection_loss& why) {
  connection_loss told =
      write_failure_ && write_failure_->code != errc::disconnected ? *write_failure_ : why;
  told.after_silence = detector_.was_away(home.now(), away_limit());
  abort(told);
}

} // namespace colloquy::detail
