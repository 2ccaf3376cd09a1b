# find_package(dlc) gives these:
#
#   dlc::dlc         the headers and the shared library
#   dlc::static      the headers and the static library
#   dlc::headers     the headers alone, which is all that a library of functors needs
#   dlc::souffle     the command
#   dlc_WORD_SIZE    32 or 64

get_filename_component(_dlc_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(dlc_WORD_SIZE @WORD_SIZE@)

if(NOT TARGET dlc::dlc)
  add_executable(dlc::souffle IMPORTED)
  set_target_properties(dlc::souffle PROPERTIES IMPORTED_LOCATION "${_dlc_prefix}/bin/souffle")

  add_library(dlc::headers INTERFACE IMPORTED)
  set_target_properties(dlc::headers PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${_dlc_prefix}/include"
    INTERFACE_COMPILE_DEFINITIONS __EMBEDDED_SOUFFLE__)
  if(CMAKE_CXX_COMPILER_LOADED)
    set_target_properties(dlc::headers PROPERTIES INTERFACE_COMPILE_FEATURES cxx_std_17)
  endif()

  add_library(dlc::dlc SHARED IMPORTED)
  set_target_properties(dlc::dlc PROPERTIES
    IMPORTED_LOCATION "${_dlc_prefix}/lib/libdlc.@SHARED@"
    IMPORTED_NO_SONAME TRUE
    INTERFACE_LINK_LIBRARIES dlc::headers)

  add_library(dlc::static STATIC IMPORTED)
  set_target_properties(dlc::static PROPERTIES
    IMPORTED_LOCATION "${_dlc_prefix}/lib/libdlc.a"
    INTERFACE_LINK_LIBRARIES "dlc::headers;pthread;${CMAKE_DL_LIBS};m")
endif()

unset(_dlc_prefix)
