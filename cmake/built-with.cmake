# Writes <colloquy/support/built_with.hpp>, by which the headers refuse a program whose standard
# containers differ from the library's.
#
# The compiler is asked during the build, because a parent project may still change the library's
# flags after this file has run, or give them by generator expressions.
add_library(colloquy_probe OBJECT "${CMAKE_CURRENT_LIST_DIR}/built-with-probe.cpp")
set_target_properties(colloquy_probe PROPERTIES
  UNITY_BUILD OFF INTERPROCEDURAL_OPTIMIZATION OFF CXX_SCAN_FOR_MODULES OFF)
target_compile_features(colloquy_probe PRIVATE cxx_std_20)
target_compile_definitions(colloquy_probe PRIVATE "$<TARGET_PROPERTY:colloquy,COMPILE_DEFINITIONS>")
target_compile_options(colloquy_probe PRIVATE "$<TARGET_PROPERTY:colloquy,COMPILE_OPTIONS>")
# A source's options come last, and so overrule the others.
set_source_files_properties("${CMAKE_CURRENT_LIST_DIR}/built-with-probe.cpp" PROPERTIES
  COMPILE_OPTIONS "-fno-lto;-w")

set(colloquy_record_folder "${PROJECT_BINARY_DIR}/include")
get_property(colloquy_has_several_configurations GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
if(colloquy_has_several_configurations)
  string(APPEND colloquy_record_folder "/$<CONFIG>")
endif()
set(colloquy_record "${colloquy_record_folder}/colloquy/support/built_with.hpp")

add_custom_command(OUTPUT "${colloquy_record}"
  COMMAND "${CMAKE_COMMAND}" "-DPROBE=$<TARGET_OBJECTS:colloquy_probe>" "-DRECORD=${colloquy_record}"
    -P "${CMAKE_CURRENT_LIST_DIR}/built-with-record.cmake"
  DEPENDS colloquy_probe "$<TARGET_OBJECTS:colloquy_probe>" "${CMAKE_CURRENT_LIST_DIR}/built-with-record.cmake"
  COMMENT "Recording how Colloquy is compiled"
  VERBATIM)
add_custom_target(colloquy_record DEPENDS "${colloquy_record}")
add_dependencies(colloquy colloquy_record)
target_include_directories(colloquy PUBLIC "$<BUILD_INTERFACE:${colloquy_record_folder}>")
target_sources(colloquy PRIVATE "${PROJECT_SOURCE_DIR}/src/support/built_with.cpp")
