noinst_LIBRARIES += ssh/libssh.a
ssh_libssh_a_SOURCES = \
	ssh/arguments.c ssh/arguments.h \
	ssh/channel.c ssh/channel.h \
	ssh/child.c ssh/child.h \
	ssh/client.c ssh/client.h \
	ssh/conduit.c ssh/conduit.h \
	ssh/dialer.c ssh/dialer.h \
	ssh/ferry.c ssh/ferry.h \
	ssh/fifo.c ssh/fifo.h \
	ssh/file.c ssh/file.h \
	ssh/greeting.c ssh/greeting.h \
	ssh/listener.c ssh/listener.h \
	ssh/login.c ssh/login.h \
	ssh/protocol.h \
	ssh/pump.c ssh/pump.h \
	ssh/request.c ssh/request.h \
	ssh/route.c ssh/route.h \
	ssh/say.c ssh/say.h \
	ssh/server.c ssh/server.h \
	ssh/session.c ssh/session.h \
	ssh/settings.c ssh/settings.h \
	ssh/sftp.c ssh/sftp.h \
	ssh/stream.c ssh/stream.h \
	ssh/terms.c ssh/terms.h \
	ssh/transcript.c ssh/transcript.h \
	ssh/waiter.c ssh/waiter.h

SSH_LIBS = ssh/libssh.a $(COMMON_LIBS)

bin_PROGRAMS += ssh/retap-ssh
ssh_retap_ssh_SOURCES = ssh/main.c
ssh_retap_ssh_LDADD = $(SSH_LIBS)

dist_bashcompletion_DATA += ssh/completions/retap-ssh
dist_zshcompletion_DATA += ssh/completions/_retap-ssh
