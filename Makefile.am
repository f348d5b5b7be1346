AM_CPPFLAGS = -I$(srcdir) -D_GNU_SOURCE -DPKGLIBDIR='"$(pkglibdir)"' $(DEPENDENCY_CFLAGS)
# No fused multiply-add, so that a seed gives the same draws on every processor.
AM_CFLAGS = -std=c11 -pthread -ffp-contract=off $(WARNING_CFLAGS) $(MODE_CFLAGS)

ARFLAGS = cr

bin_PROGRAMS = squall squall-node
noinst_LIBRARIES = libcommon.a libnode.a libcontrol.a

include common/sources.am
include node/sources.am
include control/sources.am
include preload/preload.am
include node/guest/program/program.am
include configs/files.am
include tests/unit/tests.am
include tests/bench/bench.am

squall_SOURCES = control/main.c
squall_LDADD = libcontrol.a libcommon.a $(CONTROL_LIBS) $(COMMON_LIBS) -lm
squall_node_SOURCES = node/main.c
squall_node_LDADD = libnode.a libcommon.a $(NODE_LIBS) $(LWIP_LIBS) $(COMMON_LIBS) -lm

if HAVE_LWIP
libnode_a_SOURCES += node/host/lwip/bridge.c node/host/lwip/bridge_private.h node/host/lwip/host.c \
	node/host/lwip/instance.c node/host/lwip/instance.h node/host/lwip/mailboxes.c \
	node/host/lwip/private.h node/host/lwip/splices.c node/host/lwip/streams.c
else
libnode_a_SOURCES += node/host/lwip/absent.c
endif

if HAVE_MPI
bin_PROGRAMS += squall-mpi
squall_mpi_SOURCES = node/mpi/main.c node/mpi/mpi_ranks.c node/mpi/mpi_ranks.h
squall_mpi_LDADD = $(squall_node_LDADD) $(MPI_LIBS)
endif

# The system tests work the remote layer through this.
noinst_PROGRAMS = tests/system/remote-driver
tests_system_remote_driver_SOURCES = tests/system/remote_driver.c
tests_system_remote_driver_LDADD = $(squall_LDADD)

include control/plot/sources.am

nodist_libcontrol_a_SOURCES = control/preset_table.c
CLEANFILES = build-guest-kernel squall.apparmor control/preset_table.c $(EXTRA_PROGRAMS)
control/preset_table.c: scripts/embed-presets $(presets) Makefile
	$(AM_V_GEN)$(MKDIR_P) control && (cd $(srcdir) && scripts/embed-presets $(presets)) >$@.new \
		&& mv $@.new $@

presetsdir = $(pkgdatadir)/presets
dist_presets_DATA = $(presets)
examplesdir = $(pkgdatadir)/examples
dist_examples_DATA = $(examples)
include configs/system/system.am

dist_man_MANS = docs/man/squall.1 docs/man/squall-node.1
dist_doc_DATA = docs/analysis.md docs/architecture.md docs/bridge.md docs/captures.md \
	docs/devices.md docs/experiments.md docs/first-experiment.md docs/formats.md docs/gui.md \
	docs/guests.md docs/installing.md docs/limits.md docs/security.md docs/testing.md \
	docs/migrating.md docs/models.md docs/nodes.md \
	docs/performance.md docs/protocols.md docs/reference.md docs/reports.md docs/running.md \
	docs/scenarios.md docs/simulation.md docs/timing.md docs/traces.md docs/troubleshooting.md
docimagesdir = $(docdir)/images
dist_docimages_DATA = docs/images/gprs-congestion-control.svg docs/images/gui.png

include gui/gui.am

EXTRA_DIST = .clang-format .clang-tidy LICENSE README.md autogen.sh configs/system/squall.apparmor.in \
	debian logs/README.md logs/sample scripts tests/fuzz tests/samples tests/soak \
	tests/system $(bench_scripts)
dist-hook:
	find $(distdir) \( -name __pycache__ -o -name .deps -o -name .dirstamp -o -name '*.o' \
		-o -name '*-driver' -o -name report.html \) -prune ! -name test-driver -exec rm -rf {} +

# Linking each unit test with LTO would take minutes.
AM_DISTCHECK_CONFIGURE_FLAGS = --disable-lto
