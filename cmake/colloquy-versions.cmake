# The versions of each dependency with which Colloquy works. The build, the installed package, the
# .pc files and the Debian package all take them from here.

# Sets <prefix>_name, <prefix>_least and <prefix>_below. A bound is empty if there is none.
function(_colloquy_range_of package prefix)
  set(range_ColloquyAsio Asio 1.22)
  set(range_ColloquyMsgpack msgpack-cxx 4.1) # MSGPACK_NO_BOOST
  set(range_ColloquyUring liburing 2.3) # io_uring_get_events
  set(range_tomlplusplus toml++ 3.0 4) # toml::key; its symbols hold the major version
  set(range_OpenSSL OpenSSL 3.0) # SSL_get0_peer_certificate
  set(range_pegtl PEGTL 3.0 4) # 4 has no memory_input
  set(range_nlohmann_json nlohmann_json 3.9) # ordered_json
  set(range_CLI11 CLI11 2.0) # set_version_flag
  set(range_Catch2 Catch2 2.13)

  set(range ${range_${package}})
  if(NOT range)
    set(range ${package})
  endif()
  list(POP_FRONT range name least below)
  set(${prefix}_name "${name}" PARENT_SCOPE)
  set(${prefix}_least "${least}" PARENT_SCOPE)
  set(${prefix}_below "${below}" PARENT_SCOPE)
endfunction()

# After find_package: sets <result> to what is wrong and its cure, or to nothing.
function(_colloquy_judge package debian_package result)
  _colloquy_range_of(${package} range)
  set(wanted "${range_name}")
  if(range_below)
    string(APPEND wanted " ${range_least} or later, below ${range_below}")
  elseif(range_least)
    string(APPEND wanted " ${range_least} or later")
  endif()

  string(TOUPPER ${package} capitals)
  set(seen ${${package}_VERSION} ${${capitals}_VERSION})
  if(NOT ${package}_FOUND)
    list(APPEND seen ${${package}_CONSIDERED_VERSIONS})
  endif()
  # One that a parent project builds itself may have no version.
  list(FILTER seen INCLUDE REGEX "^[0-9]")
  list(POP_FRONT seen version)

  set(complaint "")
  if(version AND ((range_least AND version VERSION_LESS range_least)
      OR (range_below AND version VERSION_GREATER_EQUAL range_below)))
    string(CONCAT complaint "Colloquy needs ${wanted}, but found ${version}: install such a version "
      "(Debian's package is ${debian_package}) and put its prefix first in CMAKE_PREFIX_PATH")
    _colloquy_forget(${package})
  elseif(NOT ${package}_FOUND)
    set(complaint "Colloquy needs ${wanted}: install the package ${debian_package}")
  endif()
  set(${result} "${complaint}" PARENT_SCOPE)
endfunction()

# Otherwise the next run would take the refused version from the cache, whatever the user has done.
function(_colloquy_forget package)
  set(cached_ColloquyAsio COLLOQUY_ASIO_INCLUDE_DIR)
  set(cached_ColloquyMsgpack COLLOQUY_MSGPACK_INCLUDE_DIR)
  set(cached_ColloquyUring COLLOQUY_URING_INCLUDE_DIR COLLOQUY_URING_LIBRARY)
  set(cached_OpenSSL OPENSSL_INCLUDE_DIR OPENSSL_SSL_LIBRARY OPENSSL_CRYPTO_LIBRARY)
  foreach(variable IN LISTS cached_${package} ITEMS ${package}_DIR)
    unset(${variable} CACHE)
  endforeach()
endfunction()

# Finds a package in its range. Sets colloquy_complaint to why it could not, or to nothing.
macro(_colloquy_find package debian_package)
  _colloquy_range_of(${package} _colloquy_range)
  if(_colloquy_range_below)
    find_package(${package} ${_colloquy_range_least}...<${_colloquy_range_below} QUIET)
  else()
    # Many packages refuse a request for an earlier major version than their own.
    find_package(${package} QUIET)
  endif()
  _colloquy_judge(${package} ${debian_package} colloquy_complaint)
endmacro()
