import re
from dataclasses import replace

from bot.c.load import preprocess
from bot.c.project import builds

CMAKE = {
    "src/a.c": '#include "config.h"\nint a(void) { return LEVEL; }',
    "CMakeLists.txt": r"""
        cmake_minimum_required(VERSION 3.10)
        project(demo VERSION 2.5 LANGUAGES C)
        include(CheckIncludeFile)
        include(CheckFunctionExists)
        include(CheckTypeSize)
        option(WITH_LOG "" ON)
        option(WITH_TRACE "" OFF)
        macro(look_for)
          foreach(header ${ARGN})
            string(MAKE_C_IDENTIFIER "HAVE_${header}" name)
            string(TOUPPER ${name} name)
            check_include_file(${header} ${name})
          endforeach()
        endmacro()
        function(double value out)
          math(EXPR twice "${value} * 2")
          set(${out} ${twice} PARENT_SCOPE)
        endfunction()
        look_for(sys/stat.h nowhere.h)
        check_function_exists(no_such_call HAVE_NO_SUCH_CALL)
        check_type_size(long SIZEOF_LONG)
        file(STRINGS VERSION line REGEX "^level")
        string(REGEX REPLACE ".*= *([0-9]+)" "\\1" level "${line}")
        if(WIN32 OR NOT (WITH_LOG AND level GREATER 2)) # a comment (with a bracket
          set(LEVEL 0)
        elseif(CMAKE_SYSTEM_NAME MATCHES "^Lin")
          double(${level} LEVEL)
        endif()
        configure_file(cmake/config.h.in include/config.h)
        add_library(base INTERFACE)
        target_compile_definitions(base INTERFACE SHARED=1 $<$<BOOL:${WITH_TRACE}>:TRACE>)
        add_subdirectory(src)
        """,
    "src/CMakeLists.txt": "add_definitions(-DINNER)\nadd_library(a a.c)\ntarget_link_libraries(a PRIVATE base)\n",
    "VERSION": "name = demo\nlevel = 3\n",
    "cmake/config.h.in": """
        #cmakedefine HAVE_SYS_STAT_H 1
        #cmakedefine HAVE_NOWHERE_H 1
        #cmakedefine HAVE_NO_SUCH_CALL
        #cmakedefine01 WITH_LOG
        #cmakedefine01 WITH_TRACE
        #define SIZEOF_LONG ${SIZEOF_LONG}
        #define LEVEL @LEVEL@
        #define NAME "@PROJECT_NAME@ @demo_VERSION_MINOR@"
        """,
}
COMPUTED = {
    "a.c": '#include "table.h"\nint a(void) { return ROWS; }',
    "CMakeLists.txt": """
        project(demo C)
        include(CheckCSourceRuns)
        check_c_source_runs("int main(void) { return 0; }" RUNS)
        execute_process(COMMAND sh -c "echo '#define ROWS 4${RUNS}'; touch a.c.ran"
                        WORKING_DIRECTORY ${CMAKE_SOURCE_DIR} OUTPUT_FILE ${CMAKE_BINARY_DIR}/table.h)
        add_library(a a.c)
        """,
}


def defines(header):
    return dict(re.findall(r"(?m)^#define (\w+) ?(.*)", header))


def macros(flags):
    return sorted(flag for flag in flags if flag.startswith("-D"))


def test_our_reading_of_cmake_agrees_with_cmake(write):
    source = write(CMAKE)
    ours, real = builds.describe(source), builds.configured(source)
    expected = {"HAVE_SYS_STAT_H": "1", "WITH_LOG": "1", "WITH_TRACE": "0", "SIZEOF_LONG": "8", "LEVEL": "6"}
    assert defines(ours.header("config.h")) == defines(real.header("config.h")) == expected | {"NAME": '"demo 5"'}
    assert macros(ours.commands["src/a.c"]) == macros(real.commands["src/a.c"]) == ["-DINNER", "-DSHARED=1"]


def test_a_description_is_kept_until_a_file_that_it_read_changes(write, tmp_path):
    source = write(CMAKE, cache=tmp_path / "cache")
    assert builds.describe(source) is builds.describe(source)
    assert len(list((tmp_path / "cache/builds").iterdir())) == 1
    write({"VERSION": "level = 40\n"})
    assert defines(builds.describe(source).header("config.h"))["LEVEL"] == "80"


def test_the_configure_step_runs_on_a_copy_when_reading_is_not_enough_and_can_be_switched_off(write):
    source = write(COMPUTED | {"a.c": COMPUTED["a.c"] + "\nint b(void) { return 1; }"}, configure=False)
    reading = preprocess(source).reading
    assert ([each.function for each in reading.unread], reading.assumptions[0].kind) == (["a"], "missing-header")
    reading = preprocess(replace(source, build=replace(source.build, configure=True))).reading
    assert (reading.unread, reading.generated) == ((), (("table.h", "#define ROWS 41\n"),))
    assert sorted(path.name for path in source.root.iterdir()) == ["CMakeLists.txt", "a.c"]


def test_a_configure_script_cannot_hand_us_a_file_from_outside(write, tmp_path):
    (tmp_path / "secret.h").write_text("#define SECRET 1\n")
    script = f"ln -s {tmp_path}/secret.h linked.h; cat {tmp_path}/secret.h > copied.h; echo '#define A 1' > own.h\n"
    made = builds.configured(write({"a.c": "", "configure": script}))
    assert made.headers == {"copied.h": "", "own.h": "#define A 1\n"}


def test_a_build_that_never_ends_still_gives_what_came_before(write):
    endless = "set(N 1)\nconfigure_file(n.h.in n.h)\nforeach(i RANGE 999999999)\nendforeach()\n"
    found = builds.describe(write({"a.c": "", "CMakeLists.txt": endless, "n.h.in": "#define N @N@\n"}))
    assert defines(found.header("n.h")) == {"N": "1"}


def test_autoconf(write):
    script = r"""
        m4_define([demo_version], [1.4])
        AC_INIT([demo], [demo_version])  dnl a comment's (bracket
        AC_USE_SYSTEM_EXTENSIONS
        AC_CHECK_HEADERS([sys/wait.h \
            nowhere.h])
        AC_CHECK_FUNCS([memmem no_such_call])
        AC_CHECK_DECLS([O_CLOEXEC, O_NOTHING], [], [], [[#include <fcntl.h>]])
        AC_CHECK_SIZEOF([void *])
        AC_ARG_ENABLE([cache], [AS_HELP_STRING([--disable-cache], [none, at all])], [], [enable_cache=yes])
        AS_IF([test "x$enable_cache" != xno], [AC_DEFINE([USE_CACHE], [1], [Keep results])])
        if test "x$enable_trace" = xyes; then
            AC_DEFINE(USE_TRACE)
        fi
        case "$host_os" in
            *darwin*) system=mac ;;
            linux* | gnu*) system=linux ;;
        esac
        AC_DEFINE_UNQUOTED([SYSTEM], ["$system"])
        AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#include <time.h>]], [[struct tm t[2]; t[0].tm_year = 1;]])],
            [AC_DEFINE([YEARS])], [AC_DEFINE([NO_YEARS])])
        AM_CONDITIONAL([TRACE], [test "x$enable_trace" = xyes])
        AC_CONFIG_HEADERS([config.h])
        AC_CONFIG_FILES([Makefile api.h])
        """
    makefile = "AM_CPPFLAGS = -DV='\"$(VERSION)\"'\nif TRACE\nAM_CPPFLAGS += -DT\nelse\nAM_CPPFLAGS += -DQ\nendif\n"
    files = {
        "a.c": "",
        "configure.ac": script,
        "Makefile.am": f"{makefile}a_SOURCES = a.c",
        "api.h.in": "#define S @system@",
    }
    found = builds.describe(write(files))
    config = defines(found.header("config.h"))
    expected = dict.fromkeys(
        ("_GNU_SOURCE", "HAVE_SYS_WAIT_H", "HAVE_MEMMEM", "HAVE_DECL_O_CLOEXEC", "USE_CACHE", "YEARS"), "1"
    )
    expected |= {"HAVE_DECL_O_NOTHING": "0", "SIZEOF_VOID_P": "8", "SYSTEM": '"linux"', "VERSION": '"1.4"'}
    expected |= dict.fromkeys(("HAVE_NOWHERE_H", "HAVE_NO_SUCH_CALL", "USE_TRACE", "NO_YEARS"))
    assert {name: config.get(name) for name in expected} == expected
    assert defines(found.header("api.h")) == {"S": "linux"}
    assert macros(found.commands["a.c"]) == ["-DHAVE_CONFIG_H", "-DQ", '-DV="1.4"']


MESON = {
    "src/a.c": "int a;",
    "meson.build": """
        project('demo', 'c', version : '1.7.0')
        cc = meson.get_compiler('c')
        conf = configuration_data()
        foreach header : ['sys/stat.h', 'nowhere.h']  # it's a comment
          conf.set('HAVE_@0@'.format(header.underscorify().to_upper()), cc.has_header(header))
        endforeach
        foreach name, kind : {'SIZEOF_LONG' : 'long'}
          conf.set(name, cc.sizeof(kind))
        endforeach
        conf.set10('WITH_LOG', get_option('log'))
        conf.set_quoted('MINOR', meson.project_version().split('.')[1])
        conf.set('DEPTH', host_machine.system() == 'linux' ? 4 : 2)
        flags = []
        if get_option('trace').enabled()
          flags += '-DTRACE'
        elif not dependency('no-such-library', required : false).found()
          flags += ['-DALONE']
        endif
        configure_file(output : 'config.h',
                       configuration : conf)
        subdir('src')
        """,
    "meson_options.txt": "option('log', type : 'boolean')\noption('trace', type : 'feature', value : 'disabled')",
    "src/meson.build": "static_library('a', files('a.c'), c_args : flags)",
}


def test_meson(write):
    found = builds.describe(write(MESON))
    expected = {"HAVE_SYS_STAT_H": "", "SIZEOF_LONG": "8", "WITH_LOG": "1", "MINOR": '"7"', "DEPTH": "4"}
    assert defines(found.header("config.h")) == expected
    assert macros(found.commands["src/a.c"]) == ["-DALONE", "-D_FILE_OFFSET_BITS=64"]


def test_a_makefile_gives_what_it_gives_every_file_and_a_lone_template_is_filled_by_convention(write):
    makefile = (
        "SIZE = 4\nCFLAGS = -DN=$(SIZE) $(shell x -DNO)\nifdef DEBUG\nCFLAGS += -DDEBUG\nendif\nCFLAGS += -I inc\n"
    )
    template = "#undef HAVE_SYS_TIME_H\n#undef HAVE_STRDUP\n#undef HAVE_NOTHING\n#define V @V@\n"
    found = builds.describe(write({"lib/a.c": "", "lib/Makefile": makefile, "config.h.in": template}))
    assert found.flags == ["-DN=4", "-Ilib/inc"]
    assert defines(found.header("config.h")) == {"HAVE_SYS_TIME_H": "1", "HAVE_STRDUP": "1"}
