#include "openssl_use.hpp"
#include "tls.hpp"

#include <support/user_text.hpp>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <string>
#include <system_error>
#include <utility>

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

certificate_names names_of(const X509& certificate) {
  const openssl_object<GENERAL_NAMES, &GENERAL_NAMES_free> all{static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr))};
  certificate_names found;
  for (int index = 0; all && index < sk_GENERAL_NAME_num(all.get()); ++index) {
    int type = 0;
    const auto* const value = static_cast<const ASN1_STRING*>(
        GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(all.get(), index), &type));
    if (type != GEN_DNS && type != GEN_URI) {
      continue;
    }
    std::string name{reinterpret_cast<const char*>(ASN1_STRING_get0_data(value)),
                     static_cast<std::size_t>(ASN1_STRING_length(value))};
    // Neither may pass for the other, nor, as a C string, for a shorter name.
    const bool is_uri = name.find(':') != std::string::npos;
    if (is_uri == (type == GEN_URI) && name.find('\0') == std::string::npos) {
      (is_uri ? found.uris : found.dns).push_back(std::move(name));
    }
  }
  return found;
}

/// A certificate without extended usages has them all.
bool lacks_usage(X509* certificate, bool as_dialler) {
  return certificate != nullptr && (X509_get_extended_key_usage(certificate) &
                                    (as_dialler ? XKU_SSL_CLIENT : XKU_SSL_SERVER)) == 0;
}

std::string usage_needed(bool as_dialler) {
  return as_dialler ? "the extended key usage clientAuth, which a node that dials needs"
                    : "the extended key usage serverAuth, which a node that listens needs";
}

/// A `tls_filter` on two of OpenSSL's memory buffers, so that OpenSSL never touches a socket.
class openssl_filter final : public tls_filter {
public:
  openssl_filter(SSL_CTX* context, bool dialling, std::string server_name) : dialling_{dialling} {
    const openssl_use use;
    if (!use.allowed()) {
      return;
    }
    ssl_.reset(SSL_new(context));
    if (!ssl_) {
      throw std::bad_alloc{};
    }
    SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    if (dialling && !server_name.empty()) {
      SSL_ctrl(ssl_.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
               server_name.data());
    }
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

  void end() noexcept override {
    const openssl_use use;
    if (use.allowed() && SSL_is_init_finished(ssl_.get()) == 1) {
      SSL_shutdown(ssl_.get());
      ERR_clear_error();
    }
  }

  [[nodiscard]] std::optional<certificate_names> peer_names() const override {
    const openssl_use use;
    if (!use.allowed() || SSL_is_init_finished(ssl_.get()) == 0) {
      return std::nullopt;
    }
    const X509* const certificate = SSL_get0_peer_certificate(ssl_.get());
    return certificate != nullptr ? std::optional{names_of(*certificate)} : std::nullopt;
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
    const long verdict = SSL_get_verify_result(ssl_.get());
    if (verdict == X509_V_ERR_INVALID_PURPOSE) {
      reason +=
          ": the peer's certificate, or its issuer's, does not allow " + usage_needed(!dialling_);
    } else if (verdict != X509_V_OK) {
      reason.append(": ").append(X509_verify_cert_error_string(verdict));
    } else if (lacks_usage(SSL_get_certificate(ssl_.get()), dialling_)) {
      reason += ": this node's certificate lacks " + usage_needed(dialling_);
    }
    throw tls_failure{reason};
  }

  const bool dialling_;
  openssl_object<SSL, &SSL_free> ssl_;
};

class openssl_context final : public tls_context {
public:
  explicit openssl_context(const tcp::tls_config& files) {
    const openssl_use use;
    if (!use.allowed()) {
      throw tcp::config_error{"cannot start OpenSSL: this process is exiting"};
    }
    ERR_clear_error();
    context_.reset(SSL_CTX_new(TLS_method()));
    openssl_use::end_at_exit();
    SSL_CTX* const context = context_.get();
    if (context == nullptr) {
      throw tcp::config_error{"cannot start OpenSSL: " + openssl_reason()};
    }
    const auto require = [&](int result, const char* key, const std::filesystem::path& file) {
      if (result != 1) {
        const std::string reason = openssl_reason();
        throw tcp::config_error{
            std::string{"cannot use tls."} + key + " " + printable(file.string()) + ": " +
            (wants_password_
                 ? "it is encrypted, and a node asks for no password; decrypt it with openssl pkey"
                 : reason)};
      }
    };
    // OpenSSL would otherwise ask on the terminal for the password of an encrypted key.
    SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void* asked) {
      *static_cast<bool*>(asked) = true;
      return -1;
    });
    SSL_CTX_set_default_passwd_cb_userdata(context, &wants_password_);
    require(SSL_CTX_use_certificate_chain_file(context, files.certificate.c_str()), "certificate",
            files.certificate);
    require(SSL_CTX_use_PrivateKey_file(context, files.key.c_str(), SSL_FILETYPE_PEM), "key",
            files.key);
    require(SSL_CTX_check_private_key(context), "key", files.key);
    require(SSL_CTX_load_verify_locations(context, files.ca.c_str(), nullptr), "ca", files.ca);
    // Each certificate in `ca` is trusted as it is, so an intermediate needs no root above it.
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // Without resumption, every connection shows a certificate.
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  }

  [[nodiscard]] std::unique_ptr<tls_filter> open(bool dialling,
                                                 const std::string& server_name) const override {
    return std::make_unique<openssl_filter>(context_.get(), dialling, server_name);
  }

private:
  bool wants_password_ = false;
  openssl_object<SSL_CTX, &SSL_CTX_free> context_;
};

} // namespace

std::unique_ptr<tls_context> make_tls_context(const tcp::tls_config& files) {
  return std::make_unique<openssl_context>(files);
}

} // namespace colloquy::detail
