# colloquy_add_protocol(<target> <file.scr> [NAMESPACE <name>] [ANNOUNCE] [CLASSIC] [IMPORT_PATH <folder>...])
#
# Generates <file>.hpp from Scribble, where <target> and those that link it can include it, and links
# colloquy::colloquy. It is generated again when the file, an import or the command changes.
function(colloquy_add_protocol target file)
  cmake_parse_arguments(PARSE_ARGV 2 arg "ANNOUNCE;CLASSIC" "NAMESPACE" "IMPORT_PATH")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "colloquy_add_protocol takes one file; it does not know ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(arg_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "colloquy_add_protocol needs a value after ${arg_KEYWORDS_MISSING_VALUES}")
  endif()
  if(NOT TARGET ${target})
    message(FATAL_ERROR "colloquy_add_protocol must come after the command that adds the target ${target}")
  endif()
  if(NOT TARGET colloquy::command)
    message(FATAL_ERROR "colloquy_add_protocol needs Colloquy built with COLLOQUY_WITH_COMMAND")
  endif()

  set(options "")
  if(arg_NAMESPACE)
    list(APPEND options --namespace "${arg_NAMESPACE}")
  endif()
  if(arg_ANNOUNCE)
    list(APPEND options --announce)
  endif()
  if(arg_CLASSIC)
    list(APPEND options --classic)
  endif()
  foreach(folder IN LISTS arg_IMPORT_PATH)
    cmake_path(ABSOLUTE_PATH folder)
    if(NOT IS_DIRECTORY "${folder}")
      message(FATAL_ERROR "colloquy_add_protocol has ${folder} in its IMPORT_PATH, but that is no folder")
    endif()
    list(APPEND options --import-path "${folder}")
  endforeach()

  cmake_path(ABSOLUTE_PATH file)
  cmake_path(GET file STEM LAST_ONLY stem)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}_protocols")
  set(header "${folder}/${stem}.hpp")
  add_custom_command(OUTPUT "${header}"
    COMMAND colloquy::command gen "${file}" -o "${header}" --depfile "${header}.d" ${options}
    DEPENDS "${file}" colloquy::command
    DEPFILE "${header}.d"
    COMMENT "Generating ${stem}.hpp from Scribble"
    VERBATIM)

  string(MAKE_C_IDENTIFIER "${target}_${stem}_protocol" generator)
  add_custom_target(${generator} DEPENDS "${header}")
  add_dependencies(${target} ${generator})
  if(TARGET colloquy_generated_headers)
    add_dependencies(colloquy_generated_headers ${generator})
  endif()

  get_target_property(type ${target} TYPE)
  if(type STREQUAL "INTERFACE_LIBRARY")
    target_include_directories(${target} INTERFACE "$<BUILD_INTERFACE:${folder}>")
  else()
    target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${folder}>")
    set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES colloquy::colloquy)
  endif()
  # Not target_link_libraries, whose two signatures cannot be mixed on one target.
  set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES colloquy::colloquy)
endfunction()
