# Lets the configurations of test_packaging.py, which follow each other in one folder, keep the objects that are the
# same in all. Ninja still compiles again whatever has another command.
function(keep_common_objects)
  foreach(library colloquy colloquy_tcp)
    if(NOT TARGET ${library})
      continue()
    endif()
    # No source reads this macro, which only a shared library would get.
    set_target_properties(${library} PROPERTIES DEFINE_SYMBOL "" UNITY_BUILD_MODE GROUP)
    get_target_property(folder ${library} SOURCE_DIR)
    get_target_property(sources ${library} SOURCES)
    foreach(source IN LISTS sources)
      set(group common)
      if(source MATCHES "(openssl|uring_|_absent)[^/]*$")
        set(group optional)
      endif()
      cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY "${folder}" NORMALIZE)
      set_source_files_properties("${source}" TARGET_DIRECTORY ${library} PROPERTIES UNITY_GROUP ${group})
    endforeach()
  endforeach()
endfunction()

cmake_language(DEFER CALL keep_common_objects)
