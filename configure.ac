AC_INIT([retap], [1.0.0])
AC_CONFIG_SRCDIR([libre/base/settings.h])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])
AC_CANONICAL_HOST

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_SED
AC_SYS_LARGEFILE
AC_SEARCH_LIBS([openpty], [util])

PKG_CHECK_MODULES([LIBRE], [libcrypto >= 3.0 libzstd >= 1.4 libxxhash >= 0.8])
PKG_CHECK_MODULES([JANSSON], [jansson >= 2.11])
PKG_CHECK_MODULES([MNL], [libmnl])
PKG_CHECK_MODULES([DAEMON], [libuv >= 1.40 libssl >= 3.0])
PKG_CHECK_MODULES([CTL], [libpcap zlib])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])

AC_ARG_WITH([systemd], [AS_HELP_STRING([--without-systemd], [do not notify systemd])])
AS_IF([test "$with_systemd" != no],
      [PKG_CHECK_MODULES([SYSTEMD], [libsystemd], [AC_DEFINE([HAVE_SYSTEMD])],
                         [AS_IF([test "$with_systemd" = yes], [AC_MSG_ERROR([libsystemd is missing])])])])

AC_ARG_WITH([ipsec-mb], [AS_HELP_STRING([--without-ipsec-mb], [seal datagrams with OpenSSL alone])])
AS_IF([test "$with_ipsec_mb" != no],
      [AC_CHECK_DECL([IMB_CPUFLAGS_SSE],
                     [AC_CHECK_LIB([IPSec_MB], [init_mb_mgr_auto], [have_ipsec_mb=yes])], [],
                     [#include <intel-ipsec-mb.h>])])
AS_IF([test "$have_ipsec_mb" = yes],
      [AC_DEFINE([HAVE_IPSEC_MB])
       LIBRE_LIBS="$LIBRE_LIBS -lIPSec_MB"],
      [test "$with_ipsec_mb" = yes], [AC_MSG_ERROR([intel-ipsec-mb 1.3 or later is missing])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

AC_ARG_ENABLE([fuzzers],
              [AS_HELP_STRING([--enable-fuzzers], [build the libFuzzer targets (needs CC=clang)])])
AS_IF([test "$enable_fuzzers" = yes],
      [CFLAGS="$CFLAGS -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all"
       AC_LINK_IFELSE([AC_LANG_PROGRAM()], [],
                      [AC_MSG_ERROR([--enable-fuzzers needs CC=clang and its sanitizer runtime])])])
AM_CONDITIONAL([FUZZERS], [test "$enable_fuzzers" = yes])

# Fortify needs optimisation, may be set already by the distribution, and hides calls from sanitizers.
AS_CASE([$CFLAGS], [*-fsanitize=*], [],
        [AC_COMPILE_IFELSE([AC_LANG_SOURCE([[#if defined _FORTIFY_SOURCE || !defined __OPTIMIZE__
#error
#endif]])], [AC_SUBST([FORTIFY], [-D_FORTIFY_SOURCE=2])])])

AM_CONDITIONAL([X86_64], [test "$host_cpu" = x86_64])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
