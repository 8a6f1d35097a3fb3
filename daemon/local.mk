noinst_LIBRARIES += daemon/libdaemon.a
daemon_libdaemon_a_SOURCES = \
	daemon/control/allowance.c daemon/control/allowance.h \
	daemon/control/channel.c daemon/control/channel.h \
	daemon/control/dialer.c daemon/control/dialer.h \
	daemon/control/failure.c daemon/control/failure.h \
	daemon/control/listener.c daemon/control/listener.h \
	daemon/control/tls.c daemon/control/tls.h \
	daemon/local/http.c daemon/local/http.h \
	daemon/local/server.c daemon/local/server.h \
	daemon/local/socket.c daemon/local/socket.h \
	daemon/net/addressing.c daemon/net/addressing.h \
	daemon/net/device.c daemon/net/device.h \
	daemon/net/macs.c daemon/net/macs.h \
	daemon/net/netlink.c daemon/net/netlink.h \
	daemon/net/resolver.c daemon/net/resolver.h \
	daemon/net/routes.c daemon/net/routes.h \
	daemon/net/tcp.c daemon/net/tcp.h \
	daemon/system/acceptor.c daemon/system/acceptor.h \
	daemon/system/buffer.c daemon/system/buffer.h \
	daemon/system/log.c daemon/system/log.h \
	daemon/system/service.c daemon/system/service.h \
	daemon/system/watch.c daemon/system/watch.h

RETAPD_LIBS = daemon/libdaemon.a $(COMMON_LIBS) $(DAEMON_LIBS) $(SYSTEMD_LIBS)
