daemon_libdaemon_a_SOURCES += \
	daemon/host/addressing.c daemon/host/addressing.h \
	daemon/host/bridge.c daemon/host/bridge.h \
	daemon/host/census.c daemon/host/census.h \
	daemon/host/conflict.c daemon/host/conflict.h \
	daemon/host/device.c daemon/host/device.h \
	daemon/host/intent.c daemon/host/intent.h \
	daemon/host/interface.c daemon/host/interface.h \
	daemon/host/lookup.c daemon/host/lookup.h \
	daemon/host/monitor.c daemon/host/monitor.h \
	daemon/host/networks.c daemon/host/networks.h \
	daemon/host/plan.c daemon/host/plan.h \
	daemon/host/route.c daemon/host/route.h \
	daemon/host/routing.c daemon/host/routing.h \
	daemon/host/rule.c daemon/host/rule.h \
	daemon/host/set.c daemon/host/set.h \
	daemon/host/survey.c daemon/host/survey.h \
	daemon/host/upkeep.c daemon/host/upkeep.h
