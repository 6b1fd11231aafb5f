#pragma once

// OpenSSL frees its state in an `atexit` handler. A node that is a global may be destroyed later
// than that, and its worker may be at work meanwhile. So each call of OpenSSL is made while an
// `openssl_use` lives. A handler of our own runs just before OpenSSL's: it forbids new uses, and
// waits briefly for the present ones to end.

#include <runtime/exiting.hpp>

#include <memory>

namespace colloquy::detail {

class openssl_use {
public:
  /// Call this once OpenSSL has started, and so has registered its handler.
  static void end_at_exit();

  openssl_use() noexcept;
  openssl_use(const openssl_use&) = delete;
  openssl_use& operator=(const openssl_use&) = delete;
  ~openssl_use();

  /// Whether OpenSSL may be called for as long as this lives.
  [[nodiscard]] bool allowed() const noexcept { return allowed_; }
  /// Throws `tls_failure` if not.
  void require() const;

private:
  bool allowed_;
};

template <class T, void (*Free)(T*)> struct openssl_deleter {
  void operator()(T* object) const noexcept {
    const openssl_use use;
    use.allowed() ? Free(object) : leak_on_purpose(object);
  }
};

template <class T, void (*Free)(T*)>
using openssl_object = std::unique_ptr<T, openssl_deleter<T, Free>>;

} // namespace colloquy::detail
