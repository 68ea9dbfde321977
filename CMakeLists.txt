cmake_minimum_required(VERSION 3.19)
project(floreo_ros)

include(cmake/wheels.cmake)
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/ClassProbability.msg
  msg/ExtendedObject.msg
  msg/ExtendedObjectArray.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

# ament_python_install_package would collide with the generated package of the same name. Installed after it, this
# folder joins it.
ament_get_python_install_dir(python_dir)
set(package_dir "${python_dir}/${PROJECT_NAME}")
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${package_dir}" PATTERN __pycache__ EXCLUDE)
# Both have an __init__.py. Ours is copied over the other last: a like time stamp could pass for "up to date", and
# --symlink-install makes all its links before any code runs.
install(CODE "
  set(folder \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${package_dir}\")
  file(REMOVE \"\${folder}/__init__.py\")
  file(INSTALL \"${CMAKE_CURRENT_SOURCE_DIR}/${PROJECT_NAME}/__init__.py\" DESTINATION \"\${folder}\")
")
install(DIRECTORY cmake config launch msg DESTINATION "${package_dir}/share" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/floreo scripts/floreo_node DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/floreo DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(core test/core WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" TIMEOUT 600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
