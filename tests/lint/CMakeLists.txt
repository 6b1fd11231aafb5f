# The sources that only scripts or other presets build. These targets tell clang-tidy how to read them.
function(add_for_lint name)
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${ARGN})
  colloquy_own_target(${name})
  target_include_directories(${name} PRIVATE ..)
  target_link_libraries(${name} PRIVATE colloquy::tcp colloquy_tcp_internals)
endfunction()

file(GLOB tour CONFIGURE_DEPENDS ../portability/tour/*.cpp)
add_for_lint(tour ${tour})
add_for_lint(memory_order ../portability/core/memory_order.cpp)

add_for_lint(debugger ../debugger/program.cpp)

add_for_lint(own_asio ../host/programs/own_asio.cpp)
target_compile_definitions(own_asio PRIVATE SHARE_ASIO)
add_for_lint(plugin_host ../host/programs/plugin_host.cpp)

set(consumer "${PROJECT_SOURCE_DIR}/tests/packaging/consumer")
add_for_lint(consumer_hello "${consumer}/hello.cpp")
add_for_lint(consumer_generated "${consumer}/generated.cpp")
colloquy_add_protocol(consumer_generated "${consumer}/Greeting.scr"
  NAMESPACE greeting IMPORT_PATH "${consumer}/shared protocols")

file(GLOB absent CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/transports/tcp/src/*/*_absent.cpp")
add_for_lint(tcp_absent ${absent})

# scripts/lint loads this into clang-tidy, whose own libraries have the symbols that it needs.
find_path(COLLOQUY_CLANG_HEADERS clang/AST/ASTConsumer.h HINTS /usr/lib/llvm-19/include DOC "clang 19's headers")
if(NOT COLLOQUY_CLANG_HEADERS)
  message(FATAL_ERROR "The lint needs clang 19's headers: install the packages libclang-19-dev and llvm-19-dev")
endif()
add_library(own_code_only MODULE EXCLUDE_FROM_ALL own_code_only.cpp)
colloquy_own_target(own_code_only)
target_include_directories(own_code_only SYSTEM PRIVATE "${COLLOQUY_CLANG_HEADERS}")
