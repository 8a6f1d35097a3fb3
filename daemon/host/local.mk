daemon_libdaemon_a_SOURCES += \
	daemon/host/addressing.c daemon/host/addressing.h \
	daemon/host/device.c daemon/host/device.h \
	daemon/host/interface.c daemon/host/interface.h \
	daemon/host/lookup.c daemon/host/lookup.h \
	daemon/host/monitor.c daemon/host/monitor.h \
	daemon/host/netlink.c daemon/host/netlink.h \
	daemon/host/route.c daemon/host/route.h \
	daemon/host/survey.c daemon/host/survey.h
