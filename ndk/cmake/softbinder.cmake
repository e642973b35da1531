# What a checkout and an installed package have in common: the targets, and softbinder_add_aidl().

# The functions keep these policies, whichever version the calling project asks for.
cmake_policy(VERSION 3.20)

include("${CMAKE_CURRENT_LIST_DIR}/softbinderHal.cmake")

function(_softbinder_import program library headers hal_support)
  add_executable(softbinder::softbinder IMPORTED GLOBAL)
  set_target_properties(softbinder::softbinder PROPERTIES IMPORTED_LOCATION "${program}")
  add_library(softbinder::binder_ndk SHARED IMPORTED GLOBAL)
  set_target_properties(softbinder::binder_ndk PROPERTIES
    IMPORTED_LOCATION "${library}"
    IMPORTED_SONAME libbinder_ndk.so
    INTERFACE_INCLUDE_DIRECTORIES "${headers}"
    INTERFACE_COMPILE_FEATURES cxx_std_17
    INTERFACE_LINK_LIBRARIES -pthread)
  _softbinder_import_hal("${hal_support}")
endfunction()

function(_softbinder_real_paths result)
  set(paths)
  foreach(path IN LISTS ARGN)
    get_filename_component(path "${path}" REALPATH BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")
    if(NOT EXISTS "${path}")
      message(FATAL_ERROR "softbinder_add_aidl: ${path} does not exist.")
    endif()
    list(APPEND paths "${path}")
  endforeach()
  set(${result} "${paths}" PARENT_SCOPE)
endfunction()

# Whether an import that is looked for in one of `folders` can be among `sources`.
function(_softbinder_can_import result folders sources)
  set(${result} FALSE PARENT_SCOPE)
  foreach(folder IN LISTS folders)
    foreach(source IN LISTS sources)
      cmake_path(IS_PREFIX folder "${source}" is_inside)
      cmake_path(IS_PREFIX source "${folder}" is_around)
      if(is_inside OR is_around)
        set(${result} TRUE PARENT_SCOPE)
      endif()
    endforeach()
  endforeach()
endfunction()

# The earlier libraries whose types `target` may import. Generating those types again would give
# one program two definitions of a class, which differ if one has a version.
function(_softbinder_imported_libraries result target sources include_dirs)
  set(libraries)
  get_property(earlier GLOBAL PROPERTY SOFTBINDER_AIDL_LIBRARIES)
  foreach(other IN LISTS earlier)
    get_property(other_sources TARGET ${other} PROPERTY SOFTBINDER_AIDL_SOURCES)
    get_property(other_include_dirs TARGET ${other} PROPERTY SOFTBINDER_AIDL_INCLUDE_DIRS)
    _softbinder_can_import(imports "${include_dirs}" "${other_sources}")
    _softbinder_can_import(is_imported "${other_include_dirs}" "${sources}")
    if(imports)
      list(APPEND libraries ${other})
    elseif(is_imported)
      message(FATAL_ERROR "softbinder_add_aidl: ${other} imports the sources of ${target}, so add ${target} first.")
    endif()
  endforeach()
  set(${result} "${libraries}" PARENT_SCOPE)
endfunction()

# softbinder_add_aidl(<target> SOURCES <file or folder>... [INCLUDE_DIRS <folder>...]
#                     [VERSION <number>] [HASH <text>] [OPTIONS <option of `softbinder aidl`>...])
function(softbinder_add_aidl target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "VERSION;HASH" "SOURCES;INCLUDE_DIRS;OPTIONS")
  if(NOT DEFINED arg_SOURCES OR DEFINED arg_UNPARSED_ARGUMENTS OR "VERSION" IN_LIST arg_KEYWORDS_MISSING_VALUES
     OR "HASH" IN_LIST arg_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "usage: softbinder_add_aidl(<target> SOURCES <file or folder>... "
                        "[INCLUDE_DIRS <folder>...] [VERSION <number>] [HASH <text>] [OPTIONS <option>...])")
  endif()
  _softbinder_real_paths(sources ${arg_SOURCES})
  _softbinder_real_paths(include_dirs ${arg_INCLUDE_DIRS})
  _softbinder_imported_libraries(libraries ${target} "${sources}" "${include_dirs}")

  set(options ${arg_OPTIONS})
  if(DEFINED arg_VERSION)
    list(APPEND options "--interface-version=${arg_VERSION}")
  endif()
  if(DEFINED arg_HASH)
    list(APPEND options "--interface-hash=${arg_HASH}")
  endif()
  _softbinder_aidl_library(${target} "${sources}" "${include_dirs}" "${libraries}" "${options}")
  set_property(GLOBAL APPEND PROPERTY SOFTBINDER_AIDL_LIBRARIES ${target})
endfunction()

# `libraries` are the earlier targets of this function that have the imported types.
function(_softbinder_aidl_library target sources include_dirs libraries options)
  foreach(folder IN LISTS include_dirs)
    list(APPEND options "--include=${folder}")
  endforeach()
  foreach(library IN LISTS libraries)
    get_property(omitted TARGET ${library} PROPERTY SOFTBINDER_AIDL_SOURCES)
    list(TRANSFORM omitted PREPEND "--omit=")
    list(APPEND options ${omitted})
  endforeach()

  # The dependency file notices an edit. This list notices a new file, or other options.
  set(files)
  foreach(source IN LISTS sources)
    if(IS_DIRECTORY "${source}")
      file(GLOB_RECURSE found FOLLOW_SYMLINKS CONFIGURE_DEPENDS "${source}/*.aidl")
      list(APPEND files ${found})
    endif()
  endforeach()
  set(out "${CMAKE_CURRENT_BINARY_DIR}/${target}_aidl")
  file(GENERATE OUTPUT "${out}/inputs.txt" CONTENT "${options};${sources};${files}")

  # The types are not known until the compiler has run, so all go into one source file.
  add_custom_command(
    OUTPUT "${out}/aidl.cpp" "${out}/stamp.h"
    COMMAND "${CMAKE_COMMAND}" -E rm -rf "${out}/include" "${out}/aidl.cpp"
    COMMAND softbinder::softbinder aidl --lang ndk ${options} -o "${out}/aidl.cpp"
            --header-out "${out}/include" --dep-file "${out}/aidl.d" ${sources}
    COMMAND "${CMAKE_COMMAND}" -E touch "${out}/stamp.h"
    DEPENDS "$<TARGET_FILE:softbinder::softbinder>" "${out}/inputs.txt"
    DEPFILE "${out}/aidl.d"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    COMMENT "Generating C++ from the AIDL of ${target}"
    VERBATIM)

  add_library(${target} STATIC "${out}/aidl.cpp")
  add_dependencies(${target} softbinder::softbinder)
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${out}/include>")
  target_link_libraries(${target} PUBLIC ${libraries} softbinder::binder_ndk)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    SOFTBINDER_AIDL_SOURCES "${sources}"
    SOFTBINDER_AIDL_INCLUDE_DIRS "${include_dirs}")
  if(CMAKE_GENERATOR MATCHES Ninja)
    # Ninja decides what is stale before the headers are written, so it would leave their users for
    # the next build. It does know that the empty stamp is about to change.
    target_compile_options(${target} INTERFACE "$<BUILD_INTERFACE:$<$<COMPILE_LANGUAGE:CXX>:-include${out}/stamp.h>>")
  endif()
endfunction()
