noinst_LIBRARIES += libre/libre.a
libre_libre_a_SOURCES = \
	libre/assembler.c libre/assembler.h \
	libre/bloom.c libre/bloom.h \
	libre/budget.c libre/budget.h \
	libre/catalog.c libre/catalog.h \
	libre/compressor.c libre/compressor.h \
	libre/counters.c libre/counters.h \
	libre/decoder.c libre/decoder.h \
	libre/effort.c libre/effort.h \
	libre/encoder.c libre/encoder.h \
	libre/feedback.c libre/feedback.h \
	libre/flights.c libre/flights.h \
	libre/flows.c libre/flows.h \
	libre/frame.c libre/frame.h \
	libre/history.c libre/history.h \
	libre/index.c libre/index.h \
	libre/kernels.c libre/kernels.h \
	libre/kernels_neon.c \
	libre/keys.c libre/keys.h \
	libre/list.c libre/list.h \
	libre/loss.c libre/loss.h \
	libre/matcher.c libre/matcher.h \
	libre/mirror.c libre/mirror.h \
	libre/namer.c libre/namer.h \
	libre/opener.c libre/opener.h \
	libre/packer.c libre/packer.h \
	libre/path.c libre/path.h \
	libre/pieces.c libre/pieces.h \
	libre/placement.h \
	libre/plan.c libre/plan.h \
	libre/pool.c libre/pool.h \
	libre/protocol.h \
	libre/published.c libre/published.h \
	libre/publisher.c libre/publisher.h \
	libre/ranking.c libre/ranking.h \
	libre/receiver.c libre/receiver.h \
	libre/retention.c libre/retention.h \
	libre/ring.c libre/ring.h \
	libre/sampler.c libre/sampler.h \
	libre/sealer.c libre/sealer.h \
	libre/seen.c libre/seen.h \
	libre/sender.c libre/sender.h \
	libre/sender_feedback.c \
	libre/settings.c libre/settings.h \
	libre/slice.c libre/slice.h \
	libre/summary.c libre/summary.h \
	libre/util.h \
	libre/wire.c libre/wire.h \
	libre/workspace.c libre/workspace.h

# Each vector set is compiled for its own instructions, and called only where they exist.
noinst_LIBRARIES += libre/libavx2.a libre/libavx512.a
libre_libavx2_a_SOURCES = libre/kernels_avx2.c
libre_libavx512_a_SOURCES = libre/kernels_avx512.c
if X86_64
libre_libavx2_a_CFLAGS = $(AM_CFLAGS) -mavx2 -mpopcnt
libre_libavx512_a_CFLAGS = $(AM_CFLAGS) -mavx512bw -mbmi2 -mpopcnt
endif

# What a program that uses libre links.
RE_LIBS = libre/libre.a libre/libavx2.a libre/libavx512.a $(LIBRE_LIBS) -lm
