# The simulated hosts and network, which libre's unit tests use too.
check_LIBRARIES = tests/sim/libsim.a
tests_sim_libsim_a_SOURCES = \
	tests/sim/bottleneck.c tests/sim/bottleneck.h \
	tests/sim/chance.c tests/sim/chance.h \
	tests/sim/device.c tests/sim/device.h \
	tests/sim/ledger.c tests/sim/ledger.h \
	tests/sim/line.c tests/sim/line.h \
	tests/sim/link.c \
	tests/sim/packet.c tests/sim/packet.h \
	tests/sim/require.h \
	tests/sim/world.c tests/sim/world.h
SIM_LIBS = tests/sim/libsim.a $(RE_LIBS)

check_PROGRAMS += tests/sim/simulate
tests_sim_simulate_SOURCES = \
	tests/sim/liar.c tests/sim/liar.h \
	tests/sim/scenario.c tests/sim/scenario.h \
	tests/sim/simulate.c \
	tests/sim/traffic.c tests/sim/traffic.h
tests_sim_simulate_LDADD = $(SIM_LIBS)
