colloquy_require(pegtl tao-pegtl-dev COLLOQUY_WITH_COMMAND)
colloquy_require(nlohmann_json nlohmann-json3-dev COLLOQUY_WITH_COMMAND)
colloquy_require(CLI11 libcli11-dev COLLOQUY_WITH_COMMAND)

# All of the command but its command line, so that tests can link it. It needs nothing of the runtime.
add_library(colloquy_tool STATIC
  kmc/readers.cpp
  output/cpp_model.cpp
  output/cpp_states.cpp
  output/diagram.cpp
  output/header.cpp
  output/identifiers.cpp
  output/projection.cpp
  output/skeleton.cpp
  output/upgrade.cpp
  reading/source.cpp
  reading/tokens.cpp
  scribble/built_in_types.cpp
  scribble/library.cpp
  scribble/lower.cpp
  scribble/name_scope.cpp
  scribble/parser.cpp
  scribble/unsupported.cpp
  scribble/verify.cpp
  ../support/user_text.cpp
  ../versions/schema.cpp
  ../versions/mixing.cpp
  ../versions/payload_shape.cpp
  ../versions/shape_tree.cpp
  cli/commands.cpp
  cli/files.cpp)
set_source_files_properties(../support/user_text.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
colloquy_own_target(colloquy_tool)
target_include_directories(colloquy_tool PUBLIC "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/src")
target_link_libraries(colloquy_tool PRIVATE taocpp::pegtl nlohmann_json::nlohmann_json)

add_executable(colloquy_command cli/main.cpp)
add_executable(colloquy::command ALIAS colloquy_command)
colloquy_own_target(colloquy_command)
set_target_properties(colloquy_command PROPERTIES
  OUTPUT_NAME colloquy EXPORT_NAME command RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
target_compile_definitions(colloquy_command PRIVATE COLLOQUY_VERSION="${PROJECT_VERSION}")
# It only reads a command line, and CLI11 takes long to optimise.
target_compile_options(colloquy_command PRIVATE -O0)
target_link_libraries(colloquy_command PRIVATE colloquy_tool CLI11::CLI11)
