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

colloquy_install_pc(colloquy "${PROJECT_DESCRIPTION}" "" "-pthread" "-lcolloquy -pthread")

if(COLLOQUY_WITH_TCP)
  set(requires "colloquy = ${PROJECT_VERSION}")
  if(NOT BUILD_SHARED_LIBS)
    string(APPEND requires ", tomlplusplus")
    if(COLLOQUY_WITH_TLS)
      string(APPEND requires ", openssl >= 3")
    endif()
    if(COLLOQUY_WITH_IO_URING)
      string(APPEND requires ", liburing")
    endif()
  endif()
  colloquy_install_pc(colloquy-tcp "Colloquy's sessions over TCP" "${requires}" "" "-lcolloquy_tcp")
endif()
