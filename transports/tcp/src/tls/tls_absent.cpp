// Takes the place of tls_openssl.cpp in a build without TLS.

#include "tls.hpp"

namespace colloquy::detail {

std::unique_ptr<tls_context> make_tls_context(const tcp::tls_config& /*files*/) {
  throw tcp::config_error{
      "the configuration asks for TLS, but Colloquy was built with COLLOQUY_WITH_TLS off"};
}

} // namespace colloquy::detail
