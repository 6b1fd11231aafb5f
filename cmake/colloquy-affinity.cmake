# colloquy_check_affinity(<target>)
#
# Makes the use of an endpoint after a step has consumed it fail the build of <target>, through
# clang-tidy's bugprone-use-after-move. Set COLLOQUY_CLANG_TIDY to choose the clang-tidy; it must be
# version 19 or later.
#
# If clang-query is installed beside it, the build also fails where a task is kept for longer than a
# temporary or local endpoint that its coroutine takes by reference.
function(colloquy_check_affinity target)
  find_program(COLLOQUY_CLANG_TIDY NAMES clang-tidy-21 clang-tidy-20 clang-tidy-19 clang-tidy
    VALIDATOR _colloquy_recent_clang_tidy DOC "clang-tidy 19 or later")
  if(NOT COLLOQUY_CLANG_TIDY)
    message(FATAL_ERROR
      "colloquy_check_affinity(${target}) needs clang-tidy 19 or later: install the package "
      "clang-tidy-19, or set COLLOQUY_CLANG_TIDY")
  endif()
  set_property(TARGET ${target} PROPERTY CXX_CLANG_TIDY
    "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/colloquy-affinity-tidy" "${COLLOQUY_CLANG_TIDY}")
endfunction()

function(_colloquy_recent_clang_tidy accepted program)
  execute_process(COMMAND "${program}" --version OUTPUT_VARIABLE banner ERROR_QUIET)
  if(NOT banner MATCHES "version ([0-9]+)" OR CMAKE_MATCH_1 LESS 19)
    set(${accepted} FALSE PARENT_SCOPE)
  endif()
endfunction()
