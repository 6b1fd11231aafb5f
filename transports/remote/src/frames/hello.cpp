#include "hello.hpp"
#include "frames.hpp"

#include <support/readable.hpp>

#include <algorithm>
#include <chrono>
#include <limits>

namespace colloquy::detail {

void write_hello(byte_buffer& out, const tcp::config& own, std::uint64_t node) {
  const auto timeout = std::chrono::ceil<std::chrono::milliseconds>(own.peer_timeout).count();
  out.append(wire_magic.data(), wire_magic.size());
  append_number<std::uint16_t>(out, oldest_wire_version);
  append_number<std::uint16_t>(out, newest_wire_version);
  append_number<std::uint32_t>(out,
                               std::min<std::size_t>(static_cast<std::size_t>(timeout),
                                                     std::numeric_limits<std::uint32_t>::max()));
  append_number<std::uint32_t>(out, own.limits.message_size);
  append_number<std::uint32_t>(out, own.limits.nesting);
  append_number<std::uint32_t>(out, own.limits.channel_buffer);
  append_number<std::uint64_t>(out, node);
}

hello read_hello(bytes body) {
  const bytes magic = std::as_bytes(std::span{wire_magic});
  if (body.size() < magic.size() || !std::equal(magic.begin(), magic.end(), body.begin())) {
    throw unknown_wire_version{"it does not speak Colloquy's wire format"};
  }
  body = body.subspan(magic.size());
  const std::size_t oldest = read_number<std::uint16_t>(body);
  const std::size_t newest = read_number<std::uint16_t>(body);
  if (oldest > newest_wire_version || newest < oldest_wire_version) {
    throw unknown_wire_version{
        to_string(say("it speaks wire versions ", oldest, " to ", newest, ", and this node ",
                      oldest_wire_version, " to ", newest_wire_version))};
  }
  hello parsed;
  parsed.silence = std::chrono::milliseconds{std::max(read_number<std::uint32_t>(body), 80U)};
  parsed.message_size = std::min(read_number<std::uint32_t>(body), 1U << 30U);
  parsed.nesting = std::min(read_number<std::uint32_t>(body), 255U);
  parsed.channel_buffer = std::max(read_number<std::uint32_t>(body), 1U);
  parsed.version = std::min<std::size_t>(newest, newest_wire_version);
  parsed.node = parsed.version > 1 ? read_number<std::uint64_t>(body) : 0;
  return parsed;
}

} // namespace colloquy::detail
