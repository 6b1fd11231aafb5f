colloquy_require(Boost libboost-dev COLLOQUY_BUILD_TESTS)
colloquy_require(Protobuf libprotobuf-dev COLLOQUY_BUILD_TESTS)

add_suite(messages LIBRARIES networked rapidcheck Boost::boost nlohmann_json::nlohmann_json protobuf::libprotobuf
  UNOPTIMISED)
add_suite(memory LIBRARIES networked UNOPTIMISED)

# Where a value lies is the optimiser's choice too. That takes long to compile, so only CI does it.
get_target_property(memory_sources memory_tests SOURCES)
add_executable(optimised_memory_tests EXCLUDE_FROM_ALL ${memory_sources})
colloquy_own_target(optimised_memory_tests)
target_compile_options(optimised_memory_tests PRIVATE -O2)
# clang-tidy reads these sources in memory_tests.
set_target_properties(optimised_memory_tests PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(optimised_memory_tests PRIVATE networked Catch2::Catch2WithMain)
add_test(NAME "memory: build with optimisation"
  COMMAND "${CMAKE_COMMAND}" --build "${PROJECT_BINARY_DIR}" --target optimised_memory_tests)
add_test(NAME "memory: with optimisation" COMMAND optimised_memory_tests)
set_tests_properties("memory: build with optimisation" PROPERTIES FIXTURES_SETUP optimised RUN_SERIAL ON)
set_tests_properties("memory: with optimisation" PROPERTIES FIXTURES_REQUIRED optimised)
set_tests_properties("memory: build with optimisation" "memory: with optimisation" PROPERTIES LABELS slow TIMEOUT 600)

set(generated "${CMAKE_CURRENT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${generated}")
foreach(name shop legacy)
  add_custom_command(OUTPUT "${generated}/${name}.pb.cc" "${generated}/${name}.pb.h"
    COMMAND protobuf::protoc "--proto_path=${CMAKE_CURRENT_SOURCE_DIR}/messages" "--cpp_out=${generated}" ${name}.proto
    DEPENDS messages/${name}.proto)
  list(APPEND generated_sources "${generated}/${name}.pb.cc")
endforeach()
# A target of its own, so that our warnings and clang-tidy do not apply to protoc's code.
add_library(generated_messages STATIC ${generated_sources})
set_target_properties(generated_messages PROPERTIES EXPORT_COMPILE_COMMANDS OFF CXX_SCAN_FOR_MODULES OFF)
target_compile_options(generated_messages PRIVATE -O0)
target_include_directories(generated_messages SYSTEM PUBLIC "${generated}")
target_link_libraries(generated_messages PUBLIC protobuf::libprotobuf)
target_link_libraries(messages_tests PRIVATE generated_messages)

# The other files must not see <colloquy/protobuf.hpp> through a unity build.
set_source_files_properties(messages/protobuf.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

if(TARGET colloquy_generated_headers)
  add_dependencies(colloquy_generated_headers generated_messages)
endif()

foreach(suite messages_tests memory_tests optimised_memory_tests)
  target_include_directories(${suite} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
endforeach()
if(TARGET sanitized)
  add_dependencies(sanitized memory_tests)
endif()
