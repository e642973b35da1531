# A user's own CMake project, for .ci/checks/hal.
cmake_minimum_required(VERSION 3.20)
project(hal-tests CXX)

add_subdirectory(../.. softbinder)
target_compile_options(softbinder_hal_objects PRIVATE -Wall -Wextra -Werror)

softbinder_add_hal(../../../demo-apps/hal/default TREES ../../../demo-apps/hal MODULES android.hardware.common-V2-ndk)

add_executable(support-test support_test.cpp)
target_compile_options(support-test PRIVATE -Wall -Wextra -Werror)
target_link_libraries(support-test softbinder::vts vendor.example.sampler-V1-ndk android.hardware.common-V2-ndk)
