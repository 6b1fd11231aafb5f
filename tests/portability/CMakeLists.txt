# The presets aarch64, libcxx and debug-mode build core/ and tour/.
add_script_test("strict warnings" portability/test_warnings.py ARGS Strict LABEL compiles)
add_script_test("a program built otherwise than the library" portability/test_same_build.py ARGS Refused LABEL once)
# These need packages that only CI installs, or take long.
add_script_test("strict warnings: generated code, globals and clang 22" portability/test_warnings.py
  ARGS Thorough LABEL slow)
add_script_test("other libraries' macros" portability/test_macros.py LABEL slow)
add_script_test("the record of how the library was built" portability/test_same_build.py ARGS Recorded LABEL slow)
add_script_test("the versions of dependencies" portability/test_versions.py LABEL slow)
add_script_test("each source compiles alone" portability/test_alone.py LABEL slow)
