# What `cmake --install` and CPack put where. The libraries find each other by relative
# paths, and Python's directory is chosen only when the prefix is known, so one build
# serves any prefix.

include(CMakePackageConfigHelpers)

set(describe "\"${PYTHON_EXECUTABLE}\" \"${CMAKE_CURRENT_LIST_DIR}/prefix.py\"")
install(CODE "
    get_filename_component(softphy_prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
    execute_process(COMMAND ${describe} python-dir \"\${softphy_prefix}\"
                    OUTPUT_VARIABLE softphy_python_dir OUTPUT_STRIP_TRAILING_WHITESPACE
                    COMMAND_ERROR_IS_FATAL ANY)")
set(python_package "\${softphy_python_dir}/gnuradio/softphy")

# Python's directory is always three below the prefix, as in lib/python3/dist-packages.
file(RELATIVE_PATH libraries ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(softphy_python PROPERTIES INSTALL_RPATH "$ORIGIN/../../../../../${libraries}")
set_target_properties(gnuradio-softphy PROPERTIES INSTALL_RPATH "$ORIGIN")
set_target_properties(softphy_python gnuradio-softphy PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS softphy gnuradio-softphy EXPORT targets)
install(TARGETS softphy_python DESTINATION ${python_package})
install(DIRECTORY python/softphy/ DESTINATION ${python_package}
        FILES_MATCHING PATTERN *.py PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY rust/softphy-py/python/softphy DESTINATION "\${softphy_python_dir}"
        PATTERN __pycache__ EXCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/site/softphy/_softphy.abi3.so DESTINATION "\${softphy_python_dir}/softphy")
install(PROGRAMS ${SOFTPHY_CARGO_TARGET_DIR}/release/softphy TYPE BIN)
install(DIRECTORY include/ rust/softphy-ffi/include/ TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/softphy
        USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(DIRECTORY wireshark DESTINATION ${CMAKE_INSTALL_DATADIR}/gr-softphy)
# Under /usr, this is where Wireshark looks. Elsewhere, `softphy extcap --install` serves.
set(extcap_dir lib/${CMAKE_LIBRARY_ARCHITECTURE}/wireshark/extcap)
file(RELATIVE_PATH command ${CMAKE_INSTALL_PREFIX}/${extcap_dir} ${CMAKE_INSTALL_FULL_BINDIR}/softphy)
set(SOFTPHY_COMMAND "\"$(dirname \"$(readlink -f \"$0\")\")/${command}\"")
configure_file(rust/softphy-cli/src/sniff/extcap.sh.in extcap/softphy @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/extcap/softphy DESTINATION ${extcap_dir})
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-softphy)
write_basic_package_version_file(gnuradio-softphyConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT targets FILE gnuradio-softphyTargets.cmake NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES cmake/gnuradio-softphyConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-softphyConfigVersion.cmake
        DESTINATION ${package_dir})

file(RELATIVE_PATH headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/softphy.pc.in softphy.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/softphy.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(CODE "execute_process(COMMAND ${describe} exports \"\${softphy_prefix}\" \"${libraries}\")")

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "gr-softphy" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "Receivers that hand up every frame, damaged or not, and link protocols that resend\nonly what broke. Includes the blocks, the softphy command and the C library.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3 (>= 3.${PYTHON_VERSION_MINOR}~), python3 (<< 3.${next_python})")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "python3-matplotlib, soapysdr-module-bladerf, soapysdr-module-hackrf, soapysdr-module-uhd")
include(CPack)
