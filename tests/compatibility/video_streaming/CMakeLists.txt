# The video streaming example exactly as release 1 had it, so never edit its sources. Only the launcher is the current
# one. The Python peers and the recorded bytes speak its protocol.
add_executable(video_streaming_1 main.cpp roles.cpp)
colloquy_own_target(video_streaming_1)
target_link_libraries(video_streaming_1 PRIVATE example_launcher)

add_script_test("video streaming of release 1" compatibility/video_streaming/test_program.py LABEL once)
