# Installs a .pc file for each library. They find the prefix from where they are, so it may move.
function(colloquy_install_pc name description requires flags libraries)
  file(RELATIVE_PATH to_lib "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_LIBDIR}")
  file(RELATIVE_PATH to_include "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  file(CONFIGURE OUTPUT "${name}.pc" @ONLY CONTENT [[
libdir=${pcfiledir}/@to_lib@
includedir=${pcfiledir}/@to_include@

Name: @name@
Description: @description@
Version: @PROJECT_VERSION@
Requires: @requires@
Cflags: -I${includedir} @flags@
Libs: -L${libdir} @libraries@
]])
  install(FILES "${PROJECT_BINARY_DIR}/${name}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endfunction()

macro(colloquy_require_in_pc package name)
  colloquy_append_bounds(requires ${package} "${name} >= VERSION" "${name} < VERSION")
endmacro()

colloquy_install_pc(colloquy "${PROJECT_DESCRIPTION}" "" "-pthread ${colloquy_standard_library_flags}"
  "-lcolloquy -pthread")

if(COLLOQUY_WITH_TCP)
  set(requires "colloquy = ${PROJECT_VERSION}")
  if(NOT BUILD_SHARED_LIBS)
    colloquy_require_in_pc(tomlplusplus tomlplusplus)
    if(COLLOQUY_WITH_TLS)
      colloquy_require_in_pc(OpenSSL openssl)
    endif()
    if(COLLOQUY_WITH_IO_URING)
      colloquy_require_in_pc(ColloquyUring liburing)
    endif()
  endif()
  list(JOIN requires ", " requires)
  colloquy_install_pc(colloquy-tcp "Colloquy's sessions over TCP" "${requires}" "" "-lcolloquy_tcp")
endif()
