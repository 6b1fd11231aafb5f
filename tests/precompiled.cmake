# Precompiles <colloquy/colloquy.hpp> for the programs among the tests and examples.

# CMake would make it a system header, of which neither clang nor clang-tidy reports anything.
set(CMAKE_PCH_PROLOGUE "")

file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
add_library(precompiled OBJECT EXCLUDE_FROM_ALL "${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp")
colloquy_own_target(precompiled)
set_target_properties(precompiled PROPERTIES EXPORT_COMPILE_COMMANDS OFF OPTIMIZE_DEPENDENCIES ON UNITY_BUILD OFF)
target_link_libraries(precompiled PRIVATE colloquy::colloquy)
target_precompile_headers(precompiled PRIVATE <colloquy/colloquy.hpp>)

# clang-tidy defines this, but a precompiled header brings its own predefined macros.
if(COLLOQUY_FOR_LINT)
  target_compile_definitions(precompiled PRIVATE __clang_analyzer__)
endif()

# The command's tests have no use for it, and release 1's programs must compile just as they are.
set(without tool_tests compatibility_tests)
set(folders . types compatibility/mixed)
if(COLLOQUY_BUILD_EXAMPLES)
  list(APPEND folders ../examples)
endif()

foreach(folder IN LISTS folders)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  list(REMOVE_ITEM targets ${without})
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    get_target_property(options ${target} COMPILE_OPTIONS)
    # clang refuses a header that was precompiled with other options of the language, or for another level.
    list(FILTER options INCLUDE REGEX "^-(f|m|pthread|std|O[^0])")
    if(type STREQUAL "EXECUTABLE" AND NOT options)
      target_precompile_headers(${target} REUSE_FROM precompiled)
    endif()
  endforeach()
endforeach()
