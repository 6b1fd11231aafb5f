#pragma once

// The two protocols that programs use, and the things in which their endpoints travel.

#include "program.hpp"

#include <colloquy/colloquy.hpp>

#include <chrono>
#include <memory>
#include <optional>
#include <vector>

namespace stopping {

namespace cq = colloquy;

struct Sender;
struct Receiver;
struct parcel;

/// Each role has one state, so any step may follow any other.
struct Stream
    : cq::protocol<cq::roles<Sender, Receiver>,
                   cq::rec<"X", cq::seq<cq::msg<Sender, Receiver, parcel>, cq::again<"X">>>> {};
struct Note {};
struct Single : cq::protocol<cq::roles<Sender, Receiver>, cq::msg<Sender, Receiver, Note>> {};

using stream_out = cq::endpoint<Stream, Sender>;
using stream_in = cq::endpoint<Stream, Receiver>;
using single_out = cq::endpoint<Single, Sender>;
using single_in = cq::endpoint<Single, Receiver>;

/// A message, a mailbox item, a result or a struct parameter, with at most one endpoint in it.
struct parcel {
  int item = 0;
  id end = nobody;
  std::optional<stream_out> as_stream_out{};
  std::optional<stream_in> as_stream_in{};
  std::optional<single_out> as_single_out{};
  std::optional<single_in> as_single_in{};
};

/// Keeps parcels where the library cannot see them.
class sealed {
public:
  std::vector<parcel>& contents() { return *contents_; }

private:
  std::unique_ptr<std::vector<parcel>> contents_ = std::make_unique<std::vector<parcel>>();
};

inline std::chrono::milliseconds span_of(tick span) { return std::chrono::milliseconds{span}; }

} // namespace stopping
