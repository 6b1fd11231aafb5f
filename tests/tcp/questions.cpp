#include <connection/question_spotter.hpp>
#include <support/catch.hpp>

#include <initializer_list>

namespace {

using colloquy::detail::frame_type;
using colloquy::detail::question_spotter;

bool asks(question_spotter& spotter, std::initializer_list<frame_type> written) {
  for (const frame_type each : written) {
    spotter.on_frame(each);
  }
  return spotter.on_write();
}

} // namespace

TEST_CASE("each turn of a conversation is a question with one answer") {
  question_spotter spotter;
  CHECK_FALSE(spotter.on_read(frame_type::data));
  for (int turn = 0; turn < 3; ++turn) {
    CHECK(asks(spotter, {frame_type::credit, frame_type::data}));
    CHECK(spotter.on_read(frame_type::data));
    CHECK_FALSE(spotter.on_read(frame_type::data));
  }
}

TEST_CASE("a stream one way asks only once, so it keeps no worker awake") {
  question_spotter spotter;
  CHECK(asks(spotter, {frame_type::data}));
  for (int message = 0; message < 3; ++message) {
    CHECK_FALSE(asks(spotter, {frame_type::data}));
  }
}

TEST_CASE("the frames that a peer sends for any message are no answer") {
  question_spotter spotter;
  CHECK(asks(spotter, {frame_type::data}));
  for (const frame_type each : {frame_type::credit, frame_type::progress, frame_type::heartbeat}) {
    CHECK_FALSE(spotter.on_read(each));
    CHECK_FALSE(asks(spotter, {frame_type::data}));
  }
  CHECK(spotter.on_read(GENERATE(frame_type::fragment, frame_type::end, frame_type::kill)));
}

TEST_CASE("only a lone message is a question") {
  question_spotter spotter;
  CHECK_FALSE(asks(spotter, {}));
  CHECK_FALSE(asks(spotter, {frame_type::heartbeat}));
  CHECK_FALSE(asks(spotter, {frame_type::data, frame_type::data}));
  CHECK_FALSE(asks(spotter, {frame_type::fragment, frame_type::data}));
  CHECK_FALSE(asks(spotter, {frame_type::open, frame_type::data}));
  CHECK_FALSE(spotter.on_read(frame_type::data));
  CHECK(asks(spotter, {frame_type::data}));
}
