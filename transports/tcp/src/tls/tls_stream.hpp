#pragma once

#include "credentials.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>

#include <memory>

namespace colloquy::detail {

/// Puts TLS over the streams of a node on one worker.
struct tls_layer {
  std::shared_ptr<credentials> own; ///< Null without TLS.
  const node_setup& setup;          ///< Read only while a stream is open.
  worker& home;

  /// `dialled` is the address as the configuration has it, or empty if the stream was accepted.
  [[nodiscard]] std::unique_ptr<tcp::byte_stream> over(std::unique_ptr<tcp::byte_stream> plain,
                                                       const std::string& dialled) const;
};

} // namespace colloquy::detail
