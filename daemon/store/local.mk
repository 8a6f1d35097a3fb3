daemon_libdaemon_a_SOURCES += \
	daemon/store/desk.c daemon/store/desk.h \
	daemon/store/directory.c daemon/store/directory.h \
	daemon/store/disk.c daemon/store/disk.h \
	daemon/store/faults.c daemon/store/faults.h \
	daemon/store/keeper.c daemon/store/keeper.h \
	daemon/store/registry.c daemon/store/registry.h \
	daemon/store/routine.c daemon/store/routine.h \
	daemon/store/status.c daemon/store/status.h \
	daemon/store/tray.c daemon/store/tray.h
