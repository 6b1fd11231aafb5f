list(APPEND CMAKE_MODULE_PATH "${CMAKE_CURRENT_LIST_DIR}/modules")
include("${CMAKE_CURRENT_LIST_DIR}/colloquy-versions.cmake")

# Finds a package in its range, or stops with the name of the Debian package and the option that
# avoids it.
macro(colloquy_require package debian_package option)
  _colloquy_find(${package} ${debian_package})
  if(colloquy_complaint)
    if(NOT "${option}" STREQUAL "")
      string(APPEND colloquy_complaint ", or configure with -D${option}=OFF")
    endif()
    message(FATAL_ERROR "${colloquy_complaint}")
  endif()
endmacro()

# Appends a package's bounds to <list>. In the two patterns, VERSION stands for the bound.
function(colloquy_append_bounds list package at_least below)
  _colloquy_range_of(${package} range)
  string(REPLACE VERSION "${range_least}" bounds "${at_least}")
  if(range_below)
    string(REPLACE VERSION "${range_below}" upper "${below}")
    list(APPEND bounds "${upper}")
  endif()
  set(${list} ${${list}} ${bounds} PARENT_SCOPE)
endfunction()

find_package(Threads REQUIRED)
colloquy_require(ColloquyAsio libasio-dev "")
