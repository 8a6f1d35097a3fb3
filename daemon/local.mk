noinst_LIBRARIES += daemon/libdaemon.a
daemon_libdaemon_a_SOURCES = \
	daemon/config_file.c daemon/config_file.h \
	daemon/control/allowance.c daemon/control/allowance.h \
	daemon/control/backoff.c daemon/control/backoff.h \
	daemon/control/channel.c daemon/control/channel.h \
	daemon/control/dialer.c daemon/control/dialer.h \
	daemon/control/failure.c daemon/control/failure.h \
	daemon/control/listener.c daemon/control/listener.h \
	daemon/control/members.c daemon/control/members.h \
	daemon/control/message.c daemon/control/message.h \
	daemon/control/message_detours.c daemon/control/message_detours.h \
	daemon/control/message_ways.c daemon/control/message_ways.h \
	daemon/control/tls.c daemon/control/tls.h \
	daemon/data/arrival.c daemon/data/arrival.h \
	daemon/data/departure.c daemon/data/departure.h \
	daemon/data/errands.c daemon/data/errands.h \
	daemon/data/inbound.c daemon/data/inbound.h \
	daemon/data/letters.c daemon/data/letters.h \
	daemon/data/link.c daemon/data/link.h \
	daemon/data/mailbox.c daemon/data/mailbox.h \
	daemon/data/outbound.c daemon/data/outbound.h \
	daemon/data/passage.c daemon/data/passage.h \
	daemon/data/plane.c daemon/data/plane.h \
	daemon/data/sending.c daemon/data/sending.h \
	daemon/data/state.h \
	daemon/data/worker.c daemon/data/worker.h \
	daemon/identity.c daemon/identity.h \
	daemon/local/http.c daemon/local/http.h \
	daemon/local/server.c daemon/local/server.h \
	daemon/local/socket.c daemon/local/socket.h \
	daemon/net/macs.c daemon/net/macs.h \
	daemon/net/marking.c daemon/net/marking.h \
	daemon/net/outbox.c daemon/net/outbox.h \
	daemon/net/resolver.c daemon/net/resolver.h \
	daemon/net/routes.c daemon/net/routes.h \
	daemon/net/stream.c daemon/net/stream.h \
	daemon/net/tcp.c daemon/net/tcp.h \
	daemon/net/udp.c daemon/net/udp.h \
	daemon/net/vnet.c daemon/net/vnet.h \
	daemon/overlay.c daemon/overlay.h \
	daemon/peers/cache.c daemon/peers/cache.h \
	daemon/peers/calls.c daemon/peers/calls.h \
	daemon/peers/connection.c daemon/peers/connection.h \
	daemon/peers/deputies.c daemon/peers/deputies.h \
	daemon/peers/detours.c daemon/peers/detours.h \
	daemon/peers/directory.c daemon/peers/directory.h \
	daemon/peers/domain.c daemon/peers/domain.h \
	daemon/peers/fallback.c daemon/peers/fallback.h \
	daemon/peers/handshake.c daemon/peers/handshake.h \
	daemon/peers/health.c daemon/peers/health.h \
	daemon/peers/mandates.c daemon/peers/mandates.h \
	daemon/peers/mentions.c daemon/peers/mentions.h \
	daemon/peers/offers.c daemon/peers/offers.h \
	daemon/peers/outage.c daemon/peers/outage.h \
	daemon/peers/owners.c daemon/peers/owners.h \
	daemon/peers/peer.c daemon/peers/peer.h \
	daemon/peers/peers.c daemon/peers/peers.h \
	daemon/peers/reach.c daemon/peers/reach.h \
	daemon/peers/relays.c daemon/peers/relays.h \
	daemon/peers/report.c daemon/peers/report.h \
	daemon/peers/ringing.c daemon/peers/ringing.h \
	daemon/peers/rooms.c daemon/peers/rooms.h \
	daemon/peers/state.h \
	daemon/peers/summaries.c daemon/peers/summaries.h \
	daemon/peers/switchboard.c daemon/peers/switchboard.h \
	daemon/peers/twins.c daemon/peers/twins.h \
	daemon/peers/underlay.c daemon/peers/underlay.h \
	daemon/peers/way.c daemon/peers/way.h \
	daemon/peers/way_text.c daemon/peers/way_text.h \
	daemon/requests.c daemon/requests.h \
	daemon/run.c daemon/run.h \
	daemon/system/acceptor.c daemon/system/acceptor.h \
	daemon/system/buffer.c daemon/system/buffer.h \
	daemon/system/clock.h \
	daemon/system/log.c daemon/system/log.h \
	daemon/system/quota.h \
	daemon/system/service.c daemon/system/service.h \
	daemon/system/watch.c daemon/system/watch.h
include daemon/host/local.mk
include daemon/store/local.mk

RETAPD_LIBS = daemon/libdaemon.a $(COMMON_LIBS) $(DAEMON_LIBS) $(SYSTEMD_LIBS)

sbin_PROGRAMS += daemon/retapd
daemon_retapd_SOURCES = daemon/main.c
daemon_retapd_LDADD = $(RETAPD_LIBS)
