list(APPEND CMAKE_MODULE_PATH "${CMAKE_CURRENT_LIST_DIR}/modules")

# Finds a package, or stops with the name of the Debian package and the option that avoids it.
macro(colloquy_require package debian_package option)
  find_package(${package} ${ARGN} QUIET)
  if(NOT ${package}_FOUND)
    set(colloquy_way_out "")
    if(NOT "${option}" STREQUAL "")
      set(colloquy_way_out ", or configure with -D${option}=OFF")
    endif()
    message(FATAL_ERROR
      "Colloquy needs ${package}: install the package ${debian_package}${colloquy_way_out}")
  endif()
endmacro()

find_package(Threads REQUIRED)
colloquy_require(ColloquyAsio libasio-dev "")
