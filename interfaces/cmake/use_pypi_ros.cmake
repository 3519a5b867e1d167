# An initial cache for `cmake -C`.
set(CMAKE_PROJECT_INCLUDE "${CMAKE_CURRENT_LIST_DIR}/pypi_ros.cmake" CACHE FILEPATH "")
