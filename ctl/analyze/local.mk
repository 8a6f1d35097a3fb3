ctl_libctl_a_SOURCES += \
	ctl/analyze/analysis.c ctl/analyze/analysis.h \
	ctl/analyze/analyze.c \
	ctl/analyze/bar.c ctl/analyze/bar.h \
	ctl/analyze/capture.c ctl/analyze/capture.h \
	ctl/analyze/carried.c ctl/analyze/carried.h \
	ctl/analyze/connection.c ctl/analyze/connection.h \
	ctl/analyze/ethernet.c ctl/analyze/ethernet.h \
	ctl/analyze/input.c ctl/analyze/input.h \
	ctl/analyze/job.c ctl/analyze/job.h \
	ctl/analyze/joiner.c ctl/analyze/joiner.h \
	ctl/analyze/keeping.c ctl/analyze/keeping.h \
	ctl/analyze/methods.c ctl/analyze/methods.h \
	ctl/analyze/packet.h \
	ctl/analyze/paths.c ctl/analyze/paths.h \
	ctl/analyze/pcapng.c ctl/analyze/pcapng.h \
	ctl/analyze/progress.c ctl/analyze/progress.h \
	ctl/analyze/recalls.c ctl/analyze/recalls.h \
	ctl/analyze/report.c ctl/analyze/report.h ctl/analyze/report_text.c \
	ctl/analyze/sizing.c ctl/analyze/sizing.h \
	ctl/analyze/source.c ctl/analyze/source.h \
	ctl/analyze/source_captures.c ctl/analyze/source_files.c ctl/analyze/source_live.c \
	ctl/analyze/spool.c ctl/analyze/spool.h \
	ctl/analyze/tally.c ctl/analyze/tally.h \
	ctl/analyze/unpacker.c ctl/analyze/unpacker.h
