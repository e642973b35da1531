# softbinder::hal, softbinder::vts and softbinder_add_hal(). docs/guides/hal.md is the manual.

cmake_policy(VERSION 3.20)

# An imported target of what a package of the system has. If the package is missing, that is an error
# only for a project that links the target, and CMake's message then has the package's name.
function(_softbinder_import_package target package)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "HEADER;FOLDER" "LIBRARIES")
  add_library(${target} INTERFACE IMPORTED GLOBAL)
  string(MAKE_C_IDENTIFIER "SOFTBINDER_HEADERS_${package}" headers)
  find_path(${headers} "${arg_HEADER}" PATH_SUFFIXES ${arg_FOLDER})
  set(found "${${headers}}")
  set(libraries)
  foreach(name IN LISTS arg_LIBRARIES)
    find_library(SOFTBINDER_LIBRARY_${name} ${name} PATH_SUFFIXES ${arg_FOLDER})
    mark_as_advanced(SOFTBINDER_LIBRARY_${name})
    list(APPEND libraries "${SOFTBINDER_LIBRARY_${name}}")
  endforeach()
  mark_as_advanced(${headers})
  if("${found};${libraries}" MATCHES NOTFOUND)
    target_link_libraries(${target} INTERFACE "install-the-package::${package}")
  else()
    target_include_directories(${target} INTERFACE "${found}")
    target_link_libraries(${target} INTERFACE ${libraries})
  endif()
endfunction()

# `support` is the folder ndk/hal, or its installed copy.
function(_softbinder_import_hal support)
  set_property(GLOBAL PROPERTY SOFTBINDER_HAL_SUPPORT "${support}")

  set(in_program "$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>")

  # What does not depend on where libbase and its kin come from. The sources go into each program
  # itself, so that they win over those libraries in any order of linking.
  add_library(softbinder::_platform INTERFACE IMPORTED GLOBAL)
  target_include_directories(softbinder::_platform INTERFACE "${support}/include")
  target_compile_options(softbinder::_platform INTERFACE "-include${support}/include/softbinder/bionic.h")
  target_link_libraries(softbinder::_platform INTERFACE softbinder::binder_ndk ${CMAKE_DL_LIBS})
  get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
  if(CXX IN_LIST languages)
    file(GLOB sources "${support}/src/*.cpp")
    add_library(softbinder_hal_objects OBJECT EXCLUDE_FROM_ALL ${sources})
    target_include_directories(softbinder_hal_objects PRIVATE "${support}/include")
    target_link_libraries(softbinder_hal_objects PRIVATE softbinder::binder_ndk)
    set_target_properties(softbinder_hal_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
    set_property(TARGET softbinder::_platform PROPERTY INTERFACE_SOURCES
      "$<${in_program}:$<TARGET_OBJECTS:softbinder_hal_objects>>")
  endif()

  _softbinder_import_package(softbinder::_log android-liblog-dev FOLDER android HEADER log/log.h LIBRARIES log)
  _softbinder_import_package(softbinder::_base android-libbase-dev
    FOLDER android HEADER android-base/logging.h LIBRARIES base)
  _softbinder_import_package(softbinder::_cutils android-libcutils-dev
    FOLDER android HEADER cutils/native_handle.h LIBRARIES cutils)
  _softbinder_import_package(softbinder::_utils android-libutils-dev
    FOLDER android HEADER utils/RefBase.h LIBRARIES utils)
  _softbinder_import_package(softbinder::_gtest libgmock-dev HEADER gmock/gmock.h LIBRARIES gtest_main gmock gtest)
  target_include_directories(softbinder::_gtest INTERFACE "${support}/vts")
  # All four have one folder of headers, before which the additions must come.
  foreach(library log base cutils utils)
    target_include_directories(softbinder::_${library} BEFORE INTERFACE "${support}/debian")
  endforeach()
  # libbase's format.h and result.h are built on {fmt}, which Android links into it.
  _softbinder_import_package(softbinder::_fmt libfmt-dev HEADER fmt/format.h)
  foreach(library base fmt)
    target_compile_definitions(softbinder::_${library} INTERFACE FMT_HEADER_ONLY)
  endforeach()

  add_library(softbinder::hal INTERFACE IMPORTED GLOBAL)
  target_link_libraries(softbinder::hal INTERFACE
    softbinder::_platform softbinder::_base softbinder::_utils softbinder::_cutils softbinder::_log)
  # The queues need those packages, so a target of their own would fail every project without them.
  file(GLOB sources "${support}/fmq/src/*.cpp")
  foreach(source IN LISTS sources)
    target_sources(softbinder::hal INTERFACE "$<${in_program}:${source}>")
  endforeach()
  target_include_directories(softbinder::hal INTERFACE "${support}/fmq/include")
  add_library(softbinder::vts INTERFACE IMPORTED GLOBAL)
  target_link_libraries(softbinder::vts INTERFACE softbinder::hal softbinder::_gtest)
endfunction()

function(_softbinder_need_c target)
  if(NOT CMAKE_C_COMPILER_LOADED)
    message(FATAL_ERROR "softbinder_add_hal: ${target} has C sources, so name C among the project's languages.")
  endif()
endfunction()

# softbinder_add_hal([<folder>...] [MODULES <name>...] [TREES <folder>...] [SKIP <name>...])
function(softbinder_add_hal)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "" "MODULES;TREES;SKIP")
  if(NOT DEFINED arg_UNPARSED_ARGUMENTS AND NOT DEFINED arg_MODULES)
    message(FATAL_ERROR "usage: softbinder_add_hal([<folder>...] [MODULES <name>...] [TREES <folder>...] "
                        "[SKIP <name>...])")
  endif()
  list(TRANSFORM arg_MODULES PREPEND --module=)
  list(TRANSFORM arg_TREES PREPEND --tree=)
  list(TRANSFORM arg_SKIP PREPEND --skip=)

  # The targets depend on what the program reads, so it cannot wait for the build.
  get_property(build_program GLOBAL PROPERTY SOFTBINDER_CARGO_COMMAND)
  if(build_program)
    get_property(checkout GLOBAL PROPERTY SOFTBINDER_CHECKOUT)
    execute_process(COMMAND ${build_program} WORKING_DIRECTORY "${checkout}" COMMAND_ERROR_IS_FATAL ANY)
  endif()
  get_target_property(program softbinder::softbinder IMPORTED_LOCATION)
  get_property(support GLOBAL PROPERTY SOFTBINDER_HAL_SUPPORT)
  string(MD5 call "${ARGV}")
  set(targets "${CMAKE_CURRENT_BINARY_DIR}/hal-${call}.cmake")
  execute_process(
    COMMAND "${program}" hal cmake "--support=${support}" "--output=${targets}"
            ${arg_MODULES} ${arg_TREES} ${arg_SKIP} -- ${arg_UNPARSED_ARGUMENTS}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    COMMAND_ERROR_IS_FATAL ANY)
  include("${targets}")
endfunction()
