# The targets DielectricSpheres::shared and ::static are the C library. DielectricSpheres::fortran is the
# shared one with the source of the Fortran module, since a compiled module suits only one compiler.
if(TARGET DielectricSpheres::shared)
  return()
endif()
get_filename_component(_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

add_library(DielectricSpheres::shared SHARED IMPORTED)
set_target_properties(DielectricSpheres::shared PROPERTIES
  IMPORTED_LOCATION "${_prefix}/lib/libdielectric_spheres_c.@EXTENSION@"
  IMPORTED_NO_SONAME TRUE
  INTERFACE_INCLUDE_DIRECTORIES "${_prefix}/include")

add_library(DielectricSpheres::static STATIC IMPORTED)
set_target_properties(DielectricSpheres::static PROPERTIES
  IMPORTED_LOCATION "${_prefix}/lib/libdielectric_spheres_c.a"
  INTERFACE_INCLUDE_DIRECTORIES "${_prefix}/include"
  INTERFACE_LINK_LIBRARIES "pthread;${CMAKE_DL_LIBS};m")

add_library(DielectricSpheres::fortran INTERFACE IMPORTED)
set_target_properties(DielectricSpheres::fortran PROPERTIES
  INTERFACE_SOURCES "${_prefix}/include/dielectric_spheres.f90"
  INTERFACE_LINK_LIBRARIES DielectricSpheres::shared)
unset(_prefix)
