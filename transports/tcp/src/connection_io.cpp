// A connection's bytes: reading frames and writing them.

#include "connection.hpp"
#include "node_core.hpp"

#include <runtime/post.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr std::size_t least_growth = 4096;
constexpr std::size_t most_read = std::size_t{256} * 1024;

loss socket_loss(std::ptrdiff_t result) {
  return {errc::disconnected, result == 0
                                  ? "it closed the connection"
                                  : std::system_category().message(static_cast<int>(-result))};
}

} // namespace

// The buffer grows with the bytes that have come, never with the length that a frame claims.
void connection::read() {
  if (read_size_ == least_read && in_.capacity() > 2 * least_read) {
    in_.trim();
    encrypted_in_.trim();
  }
  // Stopping at the end of a long frame saves moving the start of the next.
  const std::size_t size = missing_ > read_size_ / 4 && !tls_
                               ? std::min(missing_, std::max(read_size_, in_.size()))
                               : read_size_;
  socket_->read(shared_from_this(), (tls_ ? encrypted_in_ : in_).prepare(size));
}

void connection::on_read(std::ptrdiff_t result) {
  if (result <= 0) {
    abort(socket_loss(result));
  }
  if (state_ == state::closed) {
    return;
  }
  const auto count = static_cast<std::size_t>(result);
  if (count >= read_size_) {
    read_size_ = std::min(4 * read_size_, most_read);
  }
  signs_.read += count;
  try {
    if (!ended()) {
      bool goes_on = true;
      if (tls_) {
        goes_on = tls_->decrypt(encrypted_in_.prepare(count), in_);
        flush_soon();
      } else {
        in_.commit(count);
      }
      take_frames();
      if (!goes_on) {
        fail(socket_loss(0));
      }
    }
  } catch (const tls_failure& refused) {
    fail({greeted() ? errc::disconnected : errc::handshake_failed, refused.what()});
  } catch (const excessive& wrong) {
    fail({errc::limit_exceeded, std::string{"a frame was refused: "} + wrong.what()});
  } catch (const malformed& wrong) {
    fail({greeted() ? errc::protocol_violation : errc::handshake_failed,
          std::string{"a frame was refused: "} + wrong.what()});
  }
  if (state_ != state::closed) {
    read();
  }
}

void connection::take_frames() {
  missing_ = 0;
  while (!ended() && in_.size() >= frame_header_size) {
    bytes rest = in_.data();
    const std::size_t size = read_number<std::uint32_t>(rest);
    const auto type = static_cast<frame_type>(read_number<std::uint8_t>(rest));
    const auto stream = read_number<std::uint32_t>(rest);
    if (!greeted() && (type != frame_type::hello || size > max_hello_size)) {
      fail({errc::handshake_failed,
            "it does not speak Colloquy's wire format, or only one side uses TLS"});
      return;
    }
    const std::size_t limit = type == frame_type::data
                                  ? core_->settings().limits.message_size + data_header_size
                                  : max_control_size;
    if (size > limit) {
      throw excessive{"its " + std::to_string(size) + " bytes are more than the limit of " +
                      std::to_string(limit)};
    }
    if (rest.size() < size) {
      missing_ = size - rest.size();
      return;
    }
    signs_.whole_frame = true;
    dispatch(type, stream, rest.first(size));
    in_.consume(frame_header_size + size);
  }
}

void connection::dispatch(frame_type type, std::uint32_t stream, bytes body) {
  if (!greeted()) {
    on_hello(body);
    return;
  }
  if (type == frame_type::heartbeat) {
    return;
  }
  if (type == frame_type::goodbye) {
    fail({errc::disconnected,
          "it hung up: " + printable(parse_frame<goodbye_frame>(core_->scratch(), body).reason)});
    return;
  }
  if (type == frame_type::hello || type > frame_type::kill || stream == 0) {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) +
                    " is not expected on stream " + std::to_string(stream)};
  }
  signs_.carried_messages = true;
  core_->on_traffic();
  const auto user = streams_.find(stream);
  if (type == frame_type::invite || type == frame_type::link) {
    if (listener_.empty() || user != streams_.end()) {
      throw malformed{"only the node that dialled opens a stream, and only once"};
    }
    core_->on_opened(*this, type, stream, body);
  } else if (user != streams_.end()) {
    user->second->on_frame(type, body);
  }
}

std::size_t connection::begin_frame() {
  const std::size_t start = out_.size();
  (void)out_.prepare(frame_header_size);
  out_.commit(frame_header_size);
  return start;
}

std::size_t connection::end_frame(std::size_t start, frame_type type, std::uint32_t stream,
                                  const encoder::loan& loan) {
  const std::size_t size = out_.size() - start + loan.data.size();
  if (ended()) {
    out_.truncate(start);
    return size;
  }
  std::byte* const header = out_.data().data() + start;
  put_number<std::uint32_t>(header, size - frame_header_size);
  header[4] = static_cast<std::byte>(type);
  put_number<std::uint32_t>(header + 5, stream);
  unsent_control_ += type == frame_type::data ? 0 : size;
  if (stream != 0) {
    signs_.carried_messages = true;
    core_->on_traffic();
  }
  if (!loan.data.empty()) {
    repay(loan);
  }
  flush_soon();
  return size;
}

// Gives the socket as much of a long string as it takes now, straight from the message, and copies
// only the rest.
void connection::repay(const encoder::loan& loan) {
  const std::size_t sent =
      tls_ || writing_ ? 0 : socket_->try_write(out_.data().first(loan.offset), loan.data);
  signs_.written = signs_.written || sent > 0;
  const bytes tail = out_.data().subspan(loan.offset);
  const std::vector<std::byte> after{tail.begin(), tail.end()};
  out_.truncate(loan.offset);
  const std::size_t sent_before = std::min(sent, loan.offset);
  out_.consume(sent_before);
  out_.append(loan.data.subspan(sent - sent_before));
  out_.append(after);
}

// After the jobs that are ready, which may have more to send, and before the worker sleeps.
void connection::flush_soon() {
  if (!std::exchange(flush_queued_, true)) {
    flush_after(0);
  }
}

// While a stream of messages keeps the buffer growing, one large write serves better than several.
void connection::flush_after(std::size_t seen) {
  post(core_->home(), [self = shared_from_this(), seen] {
    const std::size_t size = self->out_.size();
    if (size >= seen + least_growth && self->has_room() && self->core_->home().has_work()) {
      self->flush_after(size);
      return;
    }
    self->flush_queued_ = false;
    self->flush();
  });
}

void connection::flush() {
  if (state_ == state::closed) {
    return;
  }
  if (writing_) {
    // Messages stop at the high-water mark, so only answers to a peer that does not read pile up.
    if (unsent_control_ > 64 * max_control_size) {
      abort({errc::limit_exceeded, "it sends requests but does not read the answers"});
    }
    return;
  }
  unsent_control_ = 0;
  if (tls_) {
    try {
      tls_->encrypt(out_);
    } catch (const tls_failure& refused) {
      out_.truncate(0);
      fail({errc::disconnected, refused.what()});
    }
    tls_->drain(sending_);
  } else {
    std::swap(out_, sending_);
  }
  if (!sending_.empty()) {
    writing_ = true;
    socket_->write(shared_from_this(), sending_.data());
  } else if (state_ == state::closing) {
    socket_->end_writing();
  }
  offer_room();
}

void connection::on_written(std::ptrdiff_t result) {
  if (result < 0 || state_ == state::closed) {
    // The read ends too, after it has brought whatever the peer sent last.
    return;
  }
  signs_.written = true;
  sending_.consume(static_cast<std::size_t>(result));
  if (!sending_.empty()) {
    socket_->write(shared_from_this(), sending_.data());
    return;
  }
  writing_ = false;
  if (!out_.empty() || !awaiting_room_.empty() || state_ == state::closing ||
      (tls_ && !greeted())) {
    flush_soon();
  }
}

// In turn, so that the sessions share the connection fairly.
void connection::offer_room() {
  for (std::size_t turns = awaiting_room_.size(); turns > 0 && has_room(); --turns) {
    const auto user = streams_.find(awaiting_room_.front());
    awaiting_room_.pop_front();
    if (user != streams_.end()) {
      user->second->on_room();
    }
  }
}

} // namespace colloquy::detail
