#include "openssl_use.hpp"
#include "tls.hpp"

#include <support/user_text.hpp>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <string>
#include <system_error>

namespace colloquy::detail {
namespace {

/// The first reason in this thread's queue of errors, which it empties.
std::string openssl_reason() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) {
    return std::generic_category().message(ERR_GET_REASON(code));
  }
  const char* const reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

class openssl_filter final : public tls_filter {
public:
  openssl_filter(SSL_CTX* context, bool dialling) {
    const openssl_use use;
    if (!use.allowed()) {
      return;
    }
    ssl_.reset(SSL_new(context));
    if (!ssl_) {
      throw std::bad_alloc{};
    }
    SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    dialling ? SSL_set_connect_state(ssl_.get()) : SSL_set_accept_state(ssl_.get());
  }

  void feed(bytes received) override {
    const openssl_use use;
    if (std::size_t count = 0; use.allowed()) {
      BIO_write_ex(SSL_get_rbio(ssl_.get()), received.data(), received.size(), &count);
    }
  }

  std::size_t decrypt(std::span<std::byte> into) override {
    const openssl_use use;
    use.require();
    ERR_clear_error();
    std::size_t total = 0;
    std::size_t count = 0;
    while (total < into.size() &&
           succeeded(SSL_read_ex(ssl_.get(), &into[total], into.size() - total, &count))) {
      total += count;
    }
    return total;
  }

  [[nodiscard]] bool peer_has_ended() const override {
    const openssl_use use;
    use.require();
    return (SSL_get_shutdown(ssl_.get()) & SSL_RECEIVED_SHUTDOWN) != 0;
  }

  std::size_t encrypt(bytes plain) override {
    if (plain.empty()) {
      return 0;
    }
    const openssl_use use;
    use.require();
    ERR_clear_error();
    if (SSL_is_init_finished(ssl_.get()) == 0 && !succeeded(SSL_do_handshake(ssl_.get()))) {
      return 0;
    }
    std::size_t count = 0;
    return succeeded(SSL_write_ex(ssl_.get(), plain.data(), plain.size(), &count)) ? count : 0;
  }

  void drain(byte_buffer& out) override {
    const openssl_use use;
    if (!use.allowed()) {
      return;
    }
    BIO* const pending = SSL_get_wbio(ssl_.get());
    const std::size_t size = BIO_ctrl_pending(pending);
    std::size_t count = 0;
    if (size > 0 && BIO_read_ex(pending, out.prepare(size).data(), size, &count) == 1) {
      out.commit(count);
    }
  }

  [[nodiscard]] bool peer_is(std::string_view name) const override {
    const openssl_use use;
    X509* const certificate = use.allowed() ? SSL_get0_peer_certificate(ssl_.get()) : nullptr;
    return certificate != nullptr && !name.empty() &&
           X509_check_host(certificate, name.data(), name.size(), X509_CHECK_FLAG_NO_WILDCARDS,
                           nullptr) == 1;
  }

private:
  /// False if the call needs more bytes from the peer, or the peer has ended.
  [[nodiscard]] bool succeeded(int result) const {
    if (result == 1) {
      return true;
    }
    const int error = SSL_get_error(ssl_.get(), result);
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_ZERO_RETURN) {
      return false;
    }
    std::string reason = "TLS failed: " + openssl_reason();
    if (const long verdict = SSL_get_verify_result(ssl_.get()); verdict != X509_V_OK) {
      reason.append(": ").append(X509_verify_cert_error_string(verdict));
    }
    throw tls_failure{reason};
  }

  openssl_object<SSL, &SSL_free> ssl_;
};

class openssl_context final : public tls_context {
public:
  explicit openssl_context(const tcp::tls_config& files) : context_{SSL_CTX_new(TLS_method())} {
    openssl_use::end_at_exit();
    SSL_CTX* const context = context_.get();
    if (context == nullptr) {
      throw tcp::config_error{"cannot start OpenSSL: " + openssl_reason()};
    }
    const auto require = [](int result, const char* key, const std::filesystem::path& file) {
      if (result != 1) {
        throw tcp::config_error{std::string{"cannot use tls."} + key + " " +
                                printable(file.string()) + ": " + openssl_reason()};
      }
    };
    // OpenSSL would otherwise ask on the terminal for the password of an encrypted key.
    SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });
    require(SSL_CTX_use_certificate_chain_file(context, files.certificate.c_str()), "certificate",
            files.certificate);
    require(SSL_CTX_use_PrivateKey_file(context, files.key.c_str(), SSL_FILETYPE_PEM), "key",
            files.key);
    require(SSL_CTX_check_private_key(context), "key", files.key);
    require(SSL_CTX_load_verify_locations(context, files.ca.c_str(), nullptr), "ca", files.ca);
    SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // Without resumption, every connection shows a certificate.
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  }

  [[nodiscard]] std::unique_ptr<tls_filter> open(bool dialling) const override {
    return std::make_unique<openssl_filter>(context_.get(), dialling);
  }

private:
  openssl_object<SSL_CTX, &SSL_CTX_free> context_;
};

} // namespace

std::unique_ptr<tls_context> make_tls_context(const tcp::tls_config& files) {
  return std::make_unique<openssl_context>(files);
}

} // namespace colloquy::detail
