#include <connection/request_detector.hpp>
#include <support/catch.hpp>

#include <initializer_list>

namespace {

using colloquy::detail::frame_type;
using colloquy::detail::request_detector;

bool asks(request_detector& detector, std::initializer_list<frame_type> written) {
  for (const frame_type each : written) {
    detector.on_frame(each);
  }
  return detector.on_write();
}

} // namespace

TEST_CASE("each turn of a conversation is a question with one answer") {
  request_detector detector;
  CHECK_FALSE(detector.on_read(frame_type::data));
  for (int turn = 0; turn < 3; ++turn) {
    CHECK(asks(detector, {frame_type::credit, frame_type::data}));
    CHECK(detector.on_read(frame_type::data));
    CHECK_FALSE(detector.on_read(frame_type::data));
  }
}

TEST_CASE("a stream one way asks only once, so it keeps no worker awake") {
  request_detector detector;
  CHECK(asks(detector, {frame_type::data}));
  for (int message = 0; message < 3; ++message) {
    CHECK_FALSE(asks(detector, {frame_type::data}));
  }
}

TEST_CASE("the frames that a peer sends for any message are no answer") {
  request_detector detector;
  CHECK(asks(detector, {frame_type::data}));
  for (const frame_type each : {frame_type::credit, frame_type::progress, frame_type::heartbeat}) {
    CHECK_FALSE(detector.on_read(each));
    CHECK_FALSE(asks(detector, {frame_type::data}));
  }
  CHECK(detector.on_read(GENERATE(frame_type::fragment, frame_type::end, frame_type::kill)));
}

TEST_CASE("only a lone message is a question") {
  request_detector detector;
  CHECK_FALSE(asks(detector, {}));
  CHECK_FALSE(asks(detector, {frame_type::heartbeat}));
  CHECK_FALSE(asks(detector, {frame_type::data, frame_type::data}));
  CHECK_FALSE(asks(detector, {frame_type::fragment, frame_type::data}));
  CHECK_FALSE(asks(detector, {frame_type::open, frame_type::data}));
  CHECK_FALSE(detector.on_read(frame_type::data));
  CHECK(asks(detector, {frame_type::data}));
}
