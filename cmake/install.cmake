include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/colloquy")
set(gdb_dir "${CMAKE_INSTALL_DATADIR}/colloquy/gdb")
get_property(libraries GLOBAL PROPERTY colloquy_libraries)

install(TARGETS ${libraries} EXPORT colloquy-targets FILE_SET HEADERS)
install(FILES "${colloquy_record}" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/colloquy/support")
if(COLLOQUY_WITH_COMMAND)
  install(TARGETS colloquy_command EXPORT colloquy-targets)
  install(FILES src/tool/cli/colloquy.1 DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
endif()
install(EXPORT colloquy-targets NAMESPACE colloquy:: DESTINATION "${package_dir}")

configure_package_config_file(cmake/colloquy-config.cmake.in colloquy-config.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS gdb_dir)
write_basic_package_version_file(colloquy-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  "${PROJECT_BINARY_DIR}/colloquy-config.cmake"
  "${PROJECT_BINARY_DIR}/colloquy-config-version.cmake"
  cmake/colloquy-affinity.cmake
  cmake/colloquy-protocol.cmake
  cmake/colloquy-versions.cmake
  DESTINATION "${package_dir}")
install(PROGRAMS cmake/colloquy-affinity-tidy DESTINATION "${package_dir}")
install(DIRECTORY cmake/modules DESTINATION "${package_dir}")
install(FILES share/gdb/colloquy_gdb.py DESTINATION "${gdb_dir}")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")

include(cmake/pkg-config.cmake)
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/debian.cmake)
endif()
