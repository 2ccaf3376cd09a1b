cmake_minimum_required(VERSION 3.16)
project(routes CXX)

find_package(dlc REQUIRED)

add_custom_command(
  OUTPUT generated/routes.cpp
  COMMAND dlc::souffle -g generated/routes.cpp ${CMAKE_CURRENT_SOURCE_DIR}/routes.dl
  DEPENDS routes.dl dlc::souffle)

add_executable(routes main.cpp generated/routes.cpp)
target_link_libraries(routes PRIVATE dlc::dlc)
