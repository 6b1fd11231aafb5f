#pragma once

#include "tls.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>

#include <memory>

namespace colloquy::detail {

/// Puts TLS over the streams of a node on one worker.
struct tls_layer {
  std::shared_ptr<const tls_context> context;
  const tcp::config& settings; ///< Read only while a stream is open.
  worker& home;

  [[nodiscard]] std::unique_ptr<tcp::byte_stream> over(std::unique_ptr<tcp::byte_stream> plain,
                                                       bool dialled) const;
};

} // namespace colloquy::detail
