#pragma once

/// \file
/// Lets Protocol Buffers messages, full or lite, travel over TCP: as labels, as fields and as
/// elements. Include it before a node plays the protocol, and link the Protocol Buffers library.

#include <colloquy/tcp.hpp>

#include <colloquy/support/enter.hpp>

#include <google/protobuf/message_lite.h>

#include <climits>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace colloquy::detail {

inline std::string protobuf_name(const google::protobuf::MessageLite& message) {
  return std::string{message.GetTypeName()};
}

inline std::string missing_fields(const google::protobuf::MessageLite& message) {
  return protobuf_name(message) + " lacks required fields: " + message.InitializationErrorString();
}

inline void write_protobuf(encoder& out, const google::protobuf::MessageLite& message) {
  if (!message.IsInitialized()) {
    throw unsendable{missing_fields(message)};
  }
  const std::size_t size = message.ByteSizeLong();
  if (size > INT_MAX) {
    throw excessive{"it is larger than the 2 GiB that Protocol Buffers allows"};
  }
  message.SerializeWithCachedSizesToArray(reinterpret_cast<std::uint8_t*>(out.blank_bytes(size)));
}

/// Returns the number of bytes that it read.
inline std::size_t read_protobuf(decoder& in, google::protobuf::MessageLite& message) {
  const std::string_view encoded = in.text();
  if (encoded.size() > INT_MAX ||
      !message.ParsePartialFromArray(encoded.data(), static_cast<int>(encoded.size()))) {
    throw malformed{"its bytes are no valid " + protobuf_name(message) +
                    ", or are nested too deeply, or have a string that is not UTF-8"};
  }
  if (!message.IsInitialized()) {
    throw malformed{missing_fields(message)};
  }
  return encoded.size();
}

template <class T> struct protobuf_wire {
  static void encode(encoder& out, const T& message) { write_protobuf(out, message); }

  static T decode(decoder& in) {
    T message;
    std::size_t memory = read_protobuf(in, message);
    // A lite message cannot tell.
    if constexpr (requires { message.SpaceUsedLong(); }) {
      memory = message.SpaceUsedLong();
    }
    in.charge(memory);
    return message;
  }
};

} // namespace colloquy::detail

#include <colloquy/support/leave.hpp>
