#pragma once

// Each of these must return for any input: a crash, a hang, a leak or a stray exception is a
// finding.

#include <string_view>

namespace fuzz {

void scribble(std::string_view input);
void kmc(std::string_view input);
void payload(std::string_view input);
/// The input is all that a connection sends to a serving node.
void handshake(std::string_view input);
/// The input follows a good hello, invitation and start.
void frames(std::string_view input);
/// The input is a script for both ends of a new node: one dials it, and it dials the other.
void conversation(std::string_view input);
/// The input is a peer's schema, "@@", and a payload in that version.
void versions(std::string_view input);
/// The input orders writes, reads and scribbles on a ring in shared memory.
void rings(std::string_view input);

} // namespace fuzz
