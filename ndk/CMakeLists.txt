# Builds libbinder_ndk.so and the `softbinder` program with Cargo, for add_subdirectory() or to install them.
# docs/guides/cpp.md is the manual.
cmake_minimum_required(VERSION 3.20)

get_filename_component(checkout "${CMAKE_CURRENT_SOURCE_DIR}/.." ABSOLUTE)
file(STRINGS "${checkout}/Cargo.toml" version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(softbinder VERSION ${version} LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(SOFTBINDER_INSTALL "Install softbinder's program, library and headers" ${is_top_level})
set(SOFTBINDER_PREBUILT "" CACHE PATH "A folder with softbinder and libbinder_ndk.so, to use instead of Cargo")
set(SOFTBINDER_PROFILE release CACHE STRING "Cargo's profile: release, or dev")
set(SOFTBINDER_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds")

if(SOFTBINDER_PREBUILT)
  set(built "${SOFTBINDER_PREBUILT}")
elseif(SOFTBINDER_PROFILE STREQUAL dev)
  set(built "${SOFTBINDER_TARGET_DIR}/debug")
else()
  set(built "${SOFTBINDER_TARGET_DIR}/${SOFTBINDER_PROFILE}")
endif()
set(program "${built}/softbinder")
set(library "${built}/libbinder_ndk.so")

include(cmake/softbinder.cmake)
_softbinder_import("${program}" "${library}" "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/hal")

if(SOFTBINDER_PREBUILT)
  if(NOT EXISTS "${program}" OR NOT EXISTS "${library}")
    message(FATAL_ERROR "SOFTBINDER_PREBUILT must hold softbinder and libbinder_ndk.so, and ${built} does not.")
  endif()
else()
  if(CMAKE_CROSSCOMPILING)
    message(FATAL_ERROR "Cargo would build for this machine. To cross-compile, set SOFTBINDER_PREBUILT to a "
                        "folder with this machine's softbinder and the target's libbinder_ndk.so.")
  endif()
  find_program(SOFTBINDER_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
  if(NOT SOFTBINDER_CARGO)
    message(FATAL_ERROR "Building softbinder takes Rust's cargo, which is not on PATH. Install Rust, or use an "
                        "installed softbinder with find_package(softbinder).")
  endif()
  set(cargo_command "${SOFTBINDER_CARGO}" build --locked --profile ${SOFTBINDER_PROFILE}
                    --target-dir "${SOFTBINDER_TARGET_DIR}" -p softbinder-cli -p softbinder-ndk)
  set_property(GLOBAL PROPERTY SOFTBINDER_CARGO_COMMAND ${cargo_command})
  set_property(GLOBAL PROPERTY SOFTBINDER_CHECKOUT "${checkout}")
  # It runs in every build, since only Cargo knows what is out of date.
  add_custom_target(softbinder_cargo ALL
    COMMAND ${cargo_command}
    BYPRODUCTS "${program}" "${library}"
    WORKING_DIRECTORY "${checkout}"
    USES_TERMINAL VERBATIM)
  add_dependencies(softbinder::softbinder softbinder_cargo)
  add_dependencies(softbinder::binder_ndk softbinder_cargo)
endif()

if(SOFTBINDER_INSTALL)
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  # A folder of its own, because Debian's Android packages have /usr/include/android.
  set(header_dir "${CMAKE_INSTALL_INCLUDEDIR}/softbinder")
  set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/softbinder")
  configure_package_config_file(cmake/softbinderConfig.cmake.in softbinderConfig.cmake
    INSTALL_DESTINATION "${package_dir}"
    PATH_VARS CMAKE_INSTALL_BINDIR CMAKE_INSTALL_LIBDIR header_dir
    NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
  write_basic_package_version_file(softbinderConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  # Relative to the file itself, so that `cmake --install --prefix` and moving the tree both work.
  foreach(kind BINDIR LIBDIR INCLUDEDIR)
    file(RELATIVE_PATH relative_${kind} "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_${kind}}")
  endforeach()
  configure_file(cmake/softbinder.pc.in softbinder.pc @ONLY)

  install(PROGRAMS "${program}" TYPE BIN)
  install(FILES "${library}" TYPE LIB)
  install(DIRECTORY include/ DESTINATION "${header_dir}")
  install(DIRECTORY hal DESTINATION "${package_dir}" PATTERN tests EXCLUDE)
  install(FILES cmake/softbinder.cmake cmake/softbinderHal.cmake
                "${PROJECT_BINARY_DIR}/softbinderConfig.cmake"
                "${PROJECT_BINARY_DIR}/softbinderConfigVersion.cmake"
          DESTINATION "${package_dir}")
  install(FILES "${PROJECT_BINARY_DIR}/softbinder.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endif()
