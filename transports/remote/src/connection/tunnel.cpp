#include "tunnel.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <runtime/post.hpp>

#include <map>
#include <optional>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

/// Calls `handle` with the type and the body of each frame.
template <std::invocable<frame_type, bytes> Handle>
void for_each_frame(bytes batch, Handle handle) {
  while (!batch.empty()) {
    const std::size_t size = read_number<std::uint32_t>(batch);
    const auto type = static_cast<frame_type>(read_number<std::uint8_t>(batch));
    (void)read_number<std::uint32_t>(batch);
    handle(type, batch.first(size));
    batch = batch.subspan(size);
  }
}

/// To the party it is a multiplexer, and to the connection the user of one stream.
class tunnel final : public multiplexer, stream_user {
public:
  tunnel(node_core& outer, connection& wire, std::uint32_t stream, node_core& inner)
      : multiplexer{wire.peer()}, outer_{outer.shared()}, inner_{inner}, stream_{stream},
        default_objection_{wire.distrust("that role")}, wire_{wire.shared()} {
    outbox_ = &outbound_;
    // The allowance for unfinished messages is the connection's, so a tunnel has none left.
    unfinished = unfinished_allowance(outer.settings().limits.message_size);
    // The connection's byte stream may be asked only on its own worker.
    for (const auto& [role, entry] : outer.settings().roles) {
      objections_[&entry] = wire.distrust(role);
    }
  }

  void open(std::function<void(multiplexer&)> on_arrival) {
    bound_ = self();
    wire_->bind_stream(stream_, *this);
    add_backpressure(1);
    send_inward([on_arrival = std::move(on_arrival)](tunnel& inside) {
      on_arrival(inside);
      if (inside.user_ == nullptr) {
        inside.close_stream(inside.stream_);
      }
    });
  }

  // The inner half.

  [[nodiscard]] bool greeted() const noexcept override { return true; }
  [[nodiscard]] std::string distrust(std::string_view role) const override {
    const auto found = objections_.find(find_role(inner_.settings(), role));
    return found != objections_.end() ? found->second : default_objection_;
  }
  void bind_stream(std::uint32_t /*stream*/, stream_user& user) override { user_ = &user; }
  void close_stream(std::uint32_t /*stream*/) override {
    user_ = nullptr;
    // At once, because the node may hang up next.
    if (!std::exchange(closed_, true)) {
      post(outer_->home(),
           [self = self(), batch = std::move(outbound_), before = batches_sent_]() mutable {
             self->last_batch_ = std::move(batch);
             self->batches_before_last_ = before;
             self->write_last();
           });
    }
  }
  [[nodiscard]] bool has_room() const noexcept override { return outbound_.size() < batch_size; }
  void await_room(std::uint32_t /*stream*/) override { awaits_room_ = true; }
  void await_turns(std::uint32_t /*stream*/, std::size_t /*size*/) override {
    awaits_turns_ = true;
    flush_soon();
  }

private:
  static constexpr std::size_t batch_size = std::size_t{64} * 1024;

  [[nodiscard]] std::shared_ptr<tunnel> self() {
    return std::static_pointer_cast<tunnel>(shared_from_this());
  }

  [[nodiscard]] std::atomic<std::size_t>& tunnelled() const noexcept {
    return inner_.group().tunnelled();
  }

  void on_frame_added(std::size_t /*start*/, frame_type /*type*/,
                      const encoder::loan& loan) override {
    if (!loan.data.empty()) {
      byte_buffer after;
      after.append(outbound_.data().subspan(loan.offset));
      outbound_.truncate(loan.offset);
      outbound_.append(loan.data);
      outbound_.append(after.data());
    }
    flush_soon();
  }

  void flush_soon() {
    if (!std::exchange(flushing_, true)) {
      post(inner_.home(), [self = self()] {
        self->flushing_ = false;
        self->flush();
      });
    }
  }

  void flush() {
    if (closed_ || std::exchange(outbound_away_, true)) {
      return;
    }
    if (std::exchange(awaits_turns_, false) && user_ != nullptr && user_->on_turn(batch_size)) {
      awaits_turns_ = true;
    }
    if (outbound_.empty()) {
      outbound_away_ = false;
      return;
    }
    ++batches_sent_;
    post(outer_->home(),
         [self = self(), batch = std::move(outbound_)] { self->on_batch(batch.data()); });
    if (std::exchange(awaits_room_, false) && user_ != nullptr) {
      user_->on_room();
    }
  }

  void read(bytes batch, const std::optional<connection_loss>& lost) {
    tunnelled() -= batch.size();
    for_each_frame(batch, [&](frame_type type, bytes body) {
      if (user_ != nullptr) {
        user_->on_frame(type, body);
      }
    });
    if (lost && user_ != nullptr) {
      std::exchange(user_, nullptr)->on_lost(*lost);
    }
  }

  // The outer half.

  void write(bytes batch) {
    for_each_frame(wire_ ? batch : bytes{}, [&](frame_type type, bytes body) {
      wire_->send_with(type, stream_, [&](byte_buffer& out) { out.append(body); });
    });
  }

  void on_batch(bytes batch) {
    write(batch);
    ++batches_written_;
    write_last();
    owes_acknowledgement_ = wire_ != nullptr;
    if (wire_) {
      wire_->has_room() ? on_room() : wire_->await_room(stream_);
    }
  }

  void write_last() {
    if (batches_before_last_ == batches_written_) {
      write(last_batch_.data());
      leave();
    }
  }

  void on_room() override {
    if (std::exchange(owes_acknowledgement_, false)) {
      post(inner_.home(), [self = self()] {
        self->outbound_away_ = false;
        self->flush();
      });
    }
  }

  void on_frame(frame_type type, bytes body) override {
    const std::size_t waiting = tunnelled() += frame_header_size + body.size();
    if (waiting > outer_->settings().limits.node_buffer) {
      add_backpressure(connection::backpressure_limit);
    }
    append_number<std::uint32_t>(inbound_, body.size());
    append_number<std::uint8_t>(inbound_, static_cast<std::size_t>(type));
    append_number<std::uint32_t>(inbound_, stream_);
    inbound_.append(body);
    pass_inward();
  }

  void on_lost(const connection_loss& why) override {
    lost_ = why;
    leave();
    pass_inward();
  }

  void pass_inward() {
    if (!inbound_away_ && (!inbound_.empty() || lost_)) {
      send_inward([batch = std::move(inbound_), lost = std::exchange(lost_, std::nullopt)](
                      tunnel& inside) { inside.read(batch.data(), lost); });
    }
  }

  template <std::invocable<tunnel&> Work> void send_inward(Work work) {
    inbound_away_ = true;
    const bool sent = inner_.post([self = self(), work = std::move(work)](node_core& /*inner*/) {
      work(*self);
      post(self->outer_->home(), [self] {
        if (self->inbound_.empty()) {
          self->relieve_backpressure();
        }
        self->inbound_away_ = false;
        self->pass_inward();
      });
    });
    if (!sent) {
      leave();
    }
  }

  /// It lasts until the inner half has caught up.
  void add_backpressure(std::size_t weight) noexcept {
    backpressure_ += weight;
    wire_->add_backpressure(weight);
  }

  void relieve_backpressure() {
    if (backpressure_ > 0) {
      wire_->relieve_backpressure(std::exchange(backpressure_, 0));
    }
  }

  void leave() {
    if (wire_) {
      relieve_backpressure();
      std::exchange(wire_, nullptr)->close_stream(stream_);
      release_later(outer_->home(), std::move(bound_));
    }
  }

  std::shared_ptr<node_core> outer_; ///< It keeps the inner one alive too.
  node_core& inner_;
  std::uint32_t stream_;
  std::map<const tcp::role_config*, std::string> objections_;
  std::string default_objection_; ///< The objection to a role that has no entry.

  stream_user* user_ = nullptr;
  byte_buffer outbound_;
  bool outbound_away_ = false;
  std::size_t batches_sent_ = 0;
  bool flushing_ = false;
  bool closed_ = false;
  bool awaits_room_ = false;
  bool awaits_turns_ = false;

  std::shared_ptr<connection> wire_; ///< Until the stream ends, as is `bound_`.
  std::shared_ptr<tunnel> bound_;
  std::size_t backpressure_ = 0; ///< This tunnel's part of the connection's.
  std::size_t batches_written_ = 0;
  bool owes_acknowledgement_ = false;
  byte_buffer last_batch_; ///< It may overtake the one before.
  std::optional<std::size_t> batches_before_last_;
  byte_buffer inbound_;
  bool inbound_away_ = false;
  std::optional<connection_loss> lost_;
};

} // namespace

void open_tunnel(node_core& outer, connection& wire, std::uint32_t stream, node_core& inner,
                 std::function<void(multiplexer&)> on_arrival) {
  std::make_shared<tunnel>(outer, wire, stream, inner)->open(std::move(on_arrival));
}

} // namespace colloquy::detail
