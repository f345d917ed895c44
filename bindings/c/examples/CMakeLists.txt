# cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(examples C Fortran)
find_package(DielectricSpheres 0.3 REQUIRED)

add_executable(settle settle.c)
target_link_libraries(settle DielectricSpheres::static)

add_executable(pair pair.f90)
target_link_libraries(pair DielectricSpheres::fortran)
