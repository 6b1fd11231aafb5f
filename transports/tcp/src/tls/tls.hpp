#pragma once

// TLS as a filter over bytes, so that it works on any stream.

#include <codec/byte_buffer.hpp>
#include <colloquy/tcp/config.hpp>

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace colloquy::detail {

/// The peer's certificate was refused, it refused ours, or it does not speak TLS.
class tls_failure : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A certificate's alternative names. Its common name does not count.
struct certificate_names {
  std::vector<std::string> dns;
  std::vector<std::string> uris;
};

/// One connection's TLS. Its calls throw `tls_failure`.
class tls_filter {
public:
  virtual ~tls_filter() = default;

  /// Accepts bytes from the network. It does not throw.
  virtual void feed(bytes received) = 0;
  /// Fills `into` with the plain text of what was fed, as far as it goes. Returns how much.
  [[nodiscard]] virtual std::size_t decrypt(std::span<std::byte> into) = 0;
  [[nodiscard]] virtual bool peer_has_ended() const = 0;
  /// Returns how much it accepted: nothing until the handshake is done, and then all.
  [[nodiscard]] virtual std::size_t encrypt(bytes plain) = 0;
  /// Appends what is to be sent. After a failure that is the alert which says why.
  virtual void drain(byte_buffer& out) = 0;
  /// Adds the alert which says that nothing more will be sent. It does not throw.
  virtual void end() noexcept = 0;
  /// The names in the peer's certificate. Nothing unless it has been verified.
  [[nodiscard]] virtual std::optional<certificate_names> peer_names() const = 0;
};

/// A node's certificate, key and trusted issuers, loaded. Safe from any thread.
class tls_context {
public:
  virtual ~tls_context() = default;
  /// A dialler sends `server_name`, unless that is empty.
  [[nodiscard]] virtual std::unique_ptr<tls_filter> open(bool dialling,
                                                         const std::string& server_name) const = 0;
};

/// Throws `config_error`.
std::unique_ptr<tls_context> make_tls_context(const tcp::tls_config& files);

} // namespace colloquy::detail
