// TLS as a byte stream on top of another, the one *below*. A `tls_filter` does the cryptography,
// and this moves the bytes. At most one read and one write are under way below.
//
// - A read decrypts what the filter has. If that is nothing, it reads below, feeds the filter and
//   tries again.
// - A write encrypts a part, and sends its records from `sending_`. Nothing more is encrypted until
//   they have gone.
// - The handshake has no step of its own. The first read and the first write drive it, and that
//   write waits for its end. So a read may have records to send too, and may let a write go on.
// - If TLS fails, the stream is `broken`: it sends the alert that says why, discards all other
//   writes, and reports the failure to the next read.

#include "tls_stream.hpp"
#include "naming.hpp"

#include <connection/completion.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

class tls_stream final : public tcp::byte_stream {
public:
  tls_stream(const tls_layer& layer, std::unique_ptr<tcp::byte_stream> below,
             std::unique_ptr<tls_filter> filter)
      : settings_{layer.setup.settings}, filter_{std::move(filter)}, below_{std::move(below)},
        reads_{layer.home, *this}, writes_{layer.home, *this} {}

  void open(tcp::completion done) override {
    owner_ = done.colloquy_target();
    below_->open(std::move(done));
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    into_ = into;
    reader_ = std::move(done);
    if (const std::optional<std::size_t> count = advance_read()) {
      reader_({}, *count);
    }
  }

  std::size_t try_write(bytes first, bytes second) noexcept override {
    std::size_t accepted = 0;
    try {
      // Each part is sent before the next is encrypted, so that it is still in the cache.
      for (bool progressed = true;
           progressed && state_ == state::sound && sending_.empty() && !first.empty();) {
        const std::size_t before = accepted;
        accepted += encrypt_some(first);
        if (first.empty()) {
          first = std::exchange(second, {});
          accepted += encrypt_some(first);
        }
        progressed = accepted > before;
        send_records();
      }
    } catch (...) {
      break_down(text_of(std::current_exception()));
      (void)advance_read();
    }
    return state_ == state::sound ? accepted : accepted + first.size() + second.size();
  }

  void write(bytes from, tcp::completion done) override {
    from_ = from;
    writer_ = std::move(done);
    advance_write();
  }

  void end_writing() noexcept override {
    ending_ = true;
    notify_close();
    advance_write();
  }

  void close() noexcept override {
    if (ended_ && sending_.empty()) {
      notify_close(); // in answer to the peer's
    }
    state_ = state::closed;
    below_->close();
    reader_ = {};
    writer_ = {};
  }

  [[nodiscard]] std::string distrust(std::string_view role) const override {
    const std::string objection = objection_to_names(settings_, role, filter_->peer_names());
    return objection.empty() ? below_->distrust(role) : objection;
  }

  void identify(tcp::peer_info& who) const override {
    below_->identify(who);
    const certificate_names shown = filter_->peer_names().value_or(certificate_names{});
    who.names = shown.dns;
    who.names.insert(who.names.end(), shown.uris.begin(), shown.uris.end());
  }

private:
  enum class state : unsigned char { sound, broken, closed };
  static constexpr std::size_t most_at_once = std::size_t{128} * 1024;
  static constexpr std::size_t least_read = 4096;

  struct failure {
    std::string reason;
    tcp::setback kind;
  };

  /// Passes the completion of a read or a write below to the stream.
  template <bool Reads> struct report final : completion_target {
    report(worker& on, tls_stream& to) noexcept : completion_target{on}, stream{to} {}

    void on_done(std::size_t count, std::shared_ptr<completion_target>& /*self*/) override {
      if (stream.state_ != state::closed) {
        Reads ? stream.on_received(count) : stream.on_sent(count);
      }
    }
    void on_failed(std::string reason, tcp::setback kind) override {
      if (stream.state_ != state::closed) {
        Reads ? stream.on_read_failed({std::move(reason), kind})
              : stream.on_write_failed({std::move(reason), kind});
      }
    }

    tls_stream& stream;
  };

  /// Returns the count that the reader is to be told, if there is one.
  std::optional<std::size_t> advance_read() noexcept {
    try {
      if (reader_ && state_ == state::sound && may_have_more_) {
        const std::size_t count = filter_->decrypt(into_);
        may_have_more_ = count == into_.size();
        ended_ = ended_ || filter_->peer_has_ended();
        send_records();
        advance_write();
        if (count > 0) {
          return count;
        }
      }
      if (reader_ && !unreported_ && !ended_ && receiving_ == 0) {
        receive();
      }
    } catch (...) {
      break_down(text_of(std::current_exception()));
    }
    report_failure();
    return reader_ && ended_ ? std::optional<std::size_t>{0} : std::nullopt;
  }

  /// The first failure is the one that counts.
  void on_read_failed(failure why) noexcept {
    receiving_ = 0;
    if (!unreported_) {
      unreported_ = std::move(why);
    }
    report_failure();
  }

  /// `sending_` stays as it is, so nothing more is written.
  void on_write_failed(const failure& why) { owner_.lock()->on_write_failed(why.reason, why.kind); }

  void report_failure() noexcept {
    if (reader_ && unreported_) {
      reader_.fail(std::move(unreported_->reason), unreported_->kind);
      unreported_.reset();
    }
  }

  void receive() {
    receiving_ = std::clamp(into_.size(), least_read, 2 * most_at_once);
    if (receiving_ == least_read && received_.capacity() > 2 * least_read) {
      received_.trim();
    }
    try {
      below_->read(received_.prepare(receiving_), reads_.expect(owner_.lock()));
    } catch (...) {
      on_read_failed({text_of(std::current_exception()), tcp::setback::passing});
    }
  }

  void on_received(std::size_t count) {
    if (count > std::exchange(receiving_, 0)) {
      on_read_failed({overlong_read(), tcp::setback::passing});
      return;
    }
    ended_ = count == 0;
    if (state_ == state::sound) {
      filter_->feed(received_.prepare(count));
      may_have_more_ = true;
    }
    if (const std::optional<std::size_t> told = advance_read()) {
      reader_.colloquy_report_now(*told);
    }
  }

  std::size_t encrypt_some(bytes& plain) {
    const std::size_t accepted =
        filter_->encrypt(plain.first(std::min(plain.size(), most_at_once)));
    plain = plain.subspan(accepted);
    return accepted;
  }

  /// Does nothing while the stream below is writing.
  void send_records() {
    if (sending_.empty()) {
      filter_->drain(sending_);
      send_rest();
    }
  }

  void send_rest() {
    for (std::size_t accepted = 1; accepted > 0 && !sending_.empty();) {
      accepted = below_->try_write(sending_.data(), {});
      if (accepted > sending_.size()) {
        on_write_failed({impossible_write(accepted, sending_.size()), tcp::setback::passing});
        return;
      }
      sending_.consume(accepted);
    }
    if (!sending_.empty()) {
      try {
        below_->write(sending_.data(), writes_.expect(owner_.lock()));
      } catch (...) {
        on_write_failed({text_of(std::current_exception()), tcp::setback::passing});
      }
    }
  }

  void on_sent(std::size_t count) {
    if (count == 0 || count > sending_.size()) {
      on_write_failed({impossible_write(count, sending_.size()), tcp::setback::passing});
      return;
    }
    sending_.consume(count);
    try {
      send_rest();
      send_records();
    } catch (...) {
      break_down(text_of(std::current_exception()));
      (void)advance_read();
    }
    advance_write();
  }

  void advance_write() noexcept {
    if (const std::size_t accepted = writer_ ? try_write(from_, {}) : 0; accepted > 0) {
      writer_({}, accepted);
    }
    if (sending_.empty() && std::exchange(ending_, false)) {
      below_->end_writing();
    }
  }

  void notify_close() noexcept {
    if (state_ != state::sound) {
      return;
    }
    filter_->end();
    try {
      send_records();
    } catch (...) {
      ended_ = true;
    }
  }

  void break_down(std::string reason) noexcept {
    if (state_ != state::sound) {
      ended_ = true;
      return;
    }
    state_ = state::broken;
    unreported_ = failure{std::move(reason), tcp::setback::refused};
    writer_({}, from_.size());
    try {
      send_records();
    } catch (...) {
      ended_ = true;
    }
  }

  const tcp::config& settings_;
  std::unique_ptr<tls_filter> filter_;
  std::unique_ptr<tcp::byte_stream> below_;
  /// What owns this stream. Each operation below must keep it alive.
  std::weak_ptr<completion_target> owner_;
  state state_ = state::sound;

  report<true> reads_;
  std::span<std::byte> into_;
  tcp::completion reader_;
  byte_buffer received_;
  std::size_t receiving_ = 0;         ///< The size of the read that is under way below.
  bool may_have_more_ = false;        ///< The filter may have bytes to give.
  bool ended_ = false;                ///< No more will come.
  std::optional<failure> unreported_; ///< For the next read.

  report<false> writes_;
  bytes from_;
  tcp::completion writer_;
  byte_buffer sending_; ///< Not empty while a write is under way below.
  bool ending_ = false; ///< The writing below is to end once `sending_` is empty.
};

} // namespace

std::unique_ptr<tcp::byte_stream> tls_layer::over(std::unique_ptr<tcp::byte_stream> plain,
                                                  const std::string& dialled) const {
  std::unique_ptr<tls_filter> filter = own->current(setup)->open(
      !dialled.empty(), dialled.empty() ? "" : server_name_for(setup.settings, dialled));
  return std::make_unique<tls_stream>(*this, std::move(plain), std::move(filter));
}

} // namespace colloquy::detail
