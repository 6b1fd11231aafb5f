#include "frame_writer.hpp"

#include <session/causes.hpp>

#include <algorithm>
#include <vector>

namespace colloquy::detail {
namespace {

/// Whether the jobs that are ready are likely to add a frame that the peer would need as well.
bool more_may_follow(frame_type type) noexcept {
  return type == frame_type::open || type == frame_type::seated || type == frame_type::begin ||
         type == frame_type::closed;
}

} // namespace

frame_writer::frame_writer(worker& on, owner& of, tcp::byte_stream& to, counter& sent) noexcept
    : completion_target{on}, owner_{of}, stream_{to}, sent_{sent}, pacer_{on} {
  turn_.call<&frame_writer::on_turn>(*this);
}

void frame_writer::trim() noexcept {
  out_.trim();
  sending_.trim();
}

void frame_writer::end() {
  if (state_ == state::open) {
    state_ = state::ending;
    flush_soon();
  }
}

void frame_writer::stop() {
  state_ = state::stopped;
  kept_ = queued_ ? owner_.share() : nullptr;
}

void frame_writer::on_frame(std::size_t start, frame_type type, const encoder::loan& loan) {
  if (state_ != state::open) {
    out_.truncate(start);
    return;
  }
  if (type != frame_type::data && type != frame_type::fragment) {
    unsent_control_ += out_.size() - start;
  }
  if (!loan.data.empty()) {
    repay(loan);
  }
  flush_soon(!more_may_follow(type));
}

// Gives the stream as much of a long string as it takes now, straight from the message, and copies
// only the rest.
void frame_writer::repay(const encoder::loan& loan) {
  const std::size_t sent = waits() ? 0 : write_at_once(out_.data().first(loan.offset), loan.data);
  const bytes tail = out_.data().subspan(loan.offset);
  const std::vector<std::byte> after{tail.begin(), tail.end()};
  out_.truncate(loan.offset);
  const std::size_t sent_before = std::min(sent, loan.offset);
  out_.consume(sent_before);
  out_.append(loan.data.subspan(sent - sent_before));
  out_.append(after);
}

// The write comes after the jobs that are ready, which may have more to send, and before the worker
// sleeps.
void frame_writer::flush_soon(bool urgent) {
  urgent_ = urgent_ || urgent;
  if (corked_) {
    wanted_ = true;
  } else if (state_ != state::stopped && !std::exchange(queued_, true)) {
    size_at_last_turn_ = 0;
    turns_waited_ = 0;
    home.push_back(turn_);
  }
}

// While a stream of messages keeps the buffer growing, one large write serves better than several.
// And the close of one session, the next one's opening and its first message take a few jobs.
bool frame_writer::worth_waiting() {
  constexpr std::size_t least_growth = 4096;
  constexpr int most_turns = 4;
  if (!has_room() || !home.has_work()) {
    return false;
  }
  const std::size_t before = std::exchange(size_at_last_turn_, out_.size());
  return out_.size() >= before + least_growth || (!urgent_ && ++turns_waited_ <= most_turns);
}

void frame_writer::on_turn() {
  if (state_ == state::stopped) {
    queued_ = false;
    const std::shared_ptr<void> last = std::move(kept_);
  } else if (worth_waiting()) {
    home.push_back(turn_);
  } else {
    queued_ = urgent_ = false;
    flush();
  }
}

void frame_writer::flush() {
  if (waits()) {
    // Messages stop at the high-water mark, so only answers to a peer that does not read pile up.
    if (unsent_control_ > 64 * max_control_size) {
      owner_.abort({errc::limit_exceeded, "it sends requests but does not read the answers"});
    }
    return;
  }
  unsent_control_ = 0;
  out_.swap(sending_);
  write_rest();
  if (!waits() && state_ == state::ending) {
    stop();
    stream_.end_writing();
  }
  owner_.on_flushed();
}

std::size_t frame_writer::write_at_once(bytes first, bytes second) noexcept {
  const std::size_t offered = first.size() + second.size();
  const std::size_t accepted = stream_.try_write(first, second);
  if (accepted > offered) {
    on_failed(impossible_write(accepted, offered), tcp::setback::passing);
    return 0;
  }
  written_ += accepted;
  sent_.add(accepted);
  pacer_.on_written(accepted);
  return accepted;
}

void frame_writer::write_rest() {
  for (std::size_t accepted = 1; accepted > 0 && waits();) {
    accepted = write_at_once(sending_.data(), {});
    sending_.consume(accepted);
  }
  if (!waits() || state_ == state::stopped) {
    return;
  }
  try {
    stream_.write(sending_.data(), expect(owner_.share()));
  } catch (...) {
    on_failed(text_of(std::current_exception()), tcp::setback::passing);
  }
}

void frame_writer::on_done(std::size_t count, std::shared_ptr<completion_target>& /*self*/) {
  if (state_ == state::stopped) {
    return;
  }
  if (count == 0 || count > sending_.size()) {
    on_failed(impossible_write(count, sending_.size()), tcp::setback::passing);
    return;
  }
  written_ += count;
  sent_.add(count);
  pacer_.on_written(count);
  sending_.consume(count);
  write_rest();
  if (!waits()) {
    flush_soon();
  }
}

void frame_writer::on_failed(std::string reason, tcp::setback kind) {
  if (state_ != state::stopped) {
    stop();
    owner_.on_write_failed(reason, kind);
  }
}

} // namespace colloquy::detail
