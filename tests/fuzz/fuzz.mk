# Builds the fuzz targets with clang, from the repository's root. scripts/fuzz runs it.
# It stands apart from automake, so that it needs no configuring and compiles only the readers.

# Unoptimised, it builds three times as fast, which suits short runs.
level := 0
out := build/fuzz/O$(level)
packages := glib-2.0 jansson libconfig openssl zlib libpcap lwip

CC := clang
CFLAGS := -O$(level) -gline-tables-only
sanitizers := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
flags := -std=c11 -I. -D_GNU_SOURCE -DPACKAGE_VERSION='"0"' -DPKGLIBDIR='""' -Wall -Wextra \
	-Wno-missing-field-initializers $(sanitizers) \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(packages)))
libraries := $(shell pkg-config --libs $(packages)) -lm

readers := $(wildcard common/*.c common/log/*.c common/param/*.c common/scenario/*.c \
	common/stages/*.c common/trace/*.c control/analysis/*.c control/capture/*.c control/export/*.c \
	node/dispatch/*.c node/model/*.c node/model/*/*.c node/host/workload/*.c) \
	$(filter-out %/absent.c,$(wildcard node/host/lwip/*.c)) \
	$(filter-out %/guest_hosts.c %/job_simulate.c,$(wildcard node/sim/*.c)) \
	$(addprefix common/,preload/reach.c remote/pinger.c remote/stream.c) \
	$(addprefix control/,arrivals_csv.c netem.c run_folder.c stored_files.c) \
	$(addprefix node/port/,assemble.c bundle.c framing.c intake.c ethernet/discovery.c \
		hop/cargo.c hop/tcp_channel.c hop/udp_receiver.c) \
	$(addprefix node/host/,bridge/real_socket.c bridge/reassembly.c keeper_link.c plan.c stack.c \
		tcp_samples.c) \
	$(addprefix node/service/,log_writer.c recorder.c) tests/fuzz/support.c
objects := $(readers:%.c=$(out)/objects/%.o)

$(out)/objects/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(flags) $(CFLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

$(out)/readers.a: $(objects)
	$(RM) $@ && $(AR) crT $@ $^

$(out)/%-fuzzer: $(out)/objects/tests/fuzz/%.o $(out)/readers.a
	$(CC) $(sanitizers) -fsanitize=fuzzer -Wl,--wrap=open -o $@ $^ $(libraries)

.SECONDARY:
-include $(objects:.o=.d) $(wildcard $(out)/objects/tests/fuzz/*.d)
