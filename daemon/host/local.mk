daemon_libdaemon_a_SOURCES += \
	daemon/host/addressing.c daemon/host/addressing.h \
	daemon/host/device.c daemon/host/device.h \
	daemon/host/netlink.c daemon/host/netlink.h
