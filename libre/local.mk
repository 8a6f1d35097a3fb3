noinst_LIBRARIES += libre/libre.a
libre_libre_a_SOURCES = \
	libre/base/checksum.c libre/base/checksum.h \
	libre/base/counters.c libre/base/counters.h \
	libre/base/ecn.c libre/base/ecn.h \
	libre/base/frame.c libre/base/frame.h \
	libre/base/headers.h \
	libre/base/join.c libre/base/join.h \
	libre/base/joiner.c libre/base/joiner.h \
	libre/base/list.c libre/base/list.h \
	libre/base/mss.c libre/base/mss.h \
	libre/base/offload.c libre/base/offload.h \
	libre/base/protocol.h \
	libre/base/purse.c libre/base/purse.h \
	libre/base/ring.c libre/base/ring.h \
	libre/base/seen.c libre/base/seen.h \
	libre/base/settings.c libre/base/settings.h \
	libre/base/stencil.c libre/base/stencil.h \
	libre/base/tcp.c libre/base/tcp.h \
	libre/base/util.h \
	libre/base/wire.c libre/base/wire.h \
	libre/sample/classic.c libre/sample/classic.h \
	libre/sample/hooks.c libre/sample/hooks.h \
	libre/sample/kernels.c libre/sample/kernels.h \
	libre/sample/kernels_neon.c \
	libre/sample/sampler.c libre/sample/sampler.h \
	libre/sample/wide.c libre/sample/wide.h \
	libre/cache/address.h \
	libre/cache/budget.c libre/cache/budget.h \
	libre/cache/extent.h \
	libre/cache/ghosts.c libre/cache/ghosts.h \
	libre/cache/history.c libre/cache/history.h \
	libre/cache/history_parts.h libre/cache/history_recall.c libre/cache/history_settle.c \
	libre/cache/hook_table.c libre/cache/hook_table.h \
	libre/cache/index.c libre/cache/index.h \
	libre/cache/pool.c libre/cache/pool.h \
	libre/cache/ranking.c libre/cache/ranking.h \
	libre/summary/bloom.c libre/summary/bloom.h \
	libre/summary/catalog.c libre/summary/catalog.h \
	libre/summary/pieces.c libre/summary/pieces.h \
	libre/summary/publisher.c libre/summary/publisher.h \
	libre/summary/summary.c libre/summary/summary.h \
	libre/codec/abridger.c libre/codec/abridger.h \
	libre/codec/brief.c libre/codec/brief.h \
	libre/codec/bundle.c libre/codec/bundle.h \
	libre/codec/compressor.c libre/codec/compressor.h \
	libre/codec/context.c libre/codec/context.h \
	libre/codec/decoder.c libre/codec/decoder.h \
	libre/codec/effort.c libre/codec/effort.h \
	libre/codec/encoder.c libre/codec/encoder.h \
	libre/codec/flows.c libre/codec/flows.h \
	libre/codec/gallery.c libre/codec/gallery.h \
	libre/codec/profile.c libre/codec/profile.h \
	libre/codec/matcher.c libre/codec/matcher.h \
	libre/codec/matcher_index.c libre/codec/matcher_parts.h libre/codec/matcher_survey.c \
	libre/codec/mirror.c libre/codec/mirror.h \
	libre/codec/namer.c libre/codec/namer.h \
	libre/codec/plan.c libre/codec/plan.h \
	libre/codec/repair.c libre/codec/repair.h \
	libre/codec/sketch.c libre/codec/sketch.h \
	libre/codec/slice.c libre/codec/slice.h \
	libre/codec/tracer.c libre/codec/tracer.h \
	libre/codec/unsaved.c libre/codec/unsaved.h \
	libre/codec/workspace.c libre/codec/workspace.h \
	libre/queue/lane.c libre/queue/lane.h \
	libre/queue/queue.c libre/queue/queue.h \
	libre/queue/sequencer.c libre/queue/sequencer.h \
	libre/pace/curve.c libre/pace/curve.h \
	libre/pace/gauge.c libre/pace/gauge.h \
	libre/pace/pacer.c libre/pace/pacer.h \
	libre/pace/receipt.c libre/pace/receipt.h \
	libre/pace/strain.c libre/pace/strain.h \
	libre/pace/transit.c libre/pace/transit.h \
	libre/pace/trunk.c libre/pace/trunk.h \
	libre/pace/window.c libre/pace/window.h \
	libre/pace/witness.c libre/pace/witness.h \
	libre/way/envelope.c libre/way/envelope.h \
	libre/way/framing.c libre/way/framing.h \
	libre/way/turnstile.c libre/way/turnstile.h \
	libre/way/ways.c libre/way/ways.h \
	libre/site/atlas.c libre/site/atlas.h \
	libre/site/course.c libre/site/course.h \
	libre/site/forerunners.c libre/site/forerunners.h \
	libre/site/placement.c libre/site/placement.h \
	libre/site/turnover.c libre/site/turnover.h \
	libre/link/aead.h libre/link/aead_ipsec_mb.c libre/link/aead_openssl.c \
	libre/link/assembler.c libre/link/assembler.h \
	libre/link/clerk.c libre/link/clerk.h \
	libre/link/courier.c libre/link/courier.h \
	libre/link/courier_parts.h libre/link/courier_trunk.c \
	libre/link/errand.h \
	libre/link/feedback.c libre/link/feedback.h \
	libre/link/flights.c libre/link/flights.h \
	libre/link/keys.c libre/link/keys.h \
	libre/link/loss.c libre/link/loss.h \
	libre/link/meter.c libre/link/meter.h \
	libre/link/notice.c libre/link/notice.h \
	libre/link/opener.c libre/link/opener.h \
	libre/link/packer.c libre/link/packer.h \
	libre/link/path.c libre/link/path.h \
	libre/link/recaller.c libre/link/recaller.h \
	libre/link/recaller_keep.c libre/link/recaller_parts.h libre/link/recaller_scout.c \
	libre/link/receiver.c libre/link/receiver.h \
	libre/link/receiver_parts.h libre/link/receiver_recall.c libre/link/receiver_report.c \
	libre/link/receiver_detour.c libre/link/receiver_slice.c \
	libre/link/rehearsal.c libre/link/rehearsal.h \
	libre/link/retention.c libre/link/retention.h \
	libre/link/rota.c libre/link/rota.h \
	libre/link/sealer.c libre/link/sealer.h \
	libre/link/sender.c libre/link/sender.h \
	libre/link/sender_feedback.c libre/link/sender_parts.h libre/link/sender_queue.c \
	libre/link/sender_batch.c libre/link/sender_detour.c libre/link/sender_gate.c \
	libre/link/sender_serve.c libre/link/sender_slice.c \
	libre/link/steering.c libre/link/steering.h libre/link/steering_parts.h \
	libre/link/steering_search.c libre/link/steering_watch.c
include libre/store/local.mk

# Each vector set is compiled for its own instructions, and called only where they exist.
noinst_LIBRARIES += libre/libavx2.a libre/libavx512.a
libre_libavx2_a_SOURCES = libre/sample/kernels_avx2.c
libre_libavx512_a_SOURCES = libre/sample/kernels_avx512.c
if X86_64
libre_libavx2_a_CFLAGS = $(AM_CFLAGS) -mavx2 -mpopcnt
libre_libavx512_a_CFLAGS = $(AM_CFLAGS) -mavx512bw -mbmi2 -mpopcnt
endif

# What a program that uses libre links.
RE_LIBS = libre/libre.a libre/libavx2.a libre/libavx512.a $(LIBRE_LIBS) -lm
