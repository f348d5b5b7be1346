/* Traffic for the benchmarks, timed by the kernel's own stamps. */
#ifndef SQUALL_TESTS_BENCH_PROBE_H
#define SQUALL_TESTS_BENCH_PROBE_H

#include "common/nanos.h"

#include <netinet/in.h>

#define PROBE_PORT 7450

/* The first byte of each datagram. */
enum probe_word {
    PROBE_DATA,
    PROBE_QUERY, /* answered with a struct probe_count */
    PROBE_RESET, /* likewise, after zeroing it */
};

struct probe_count {
    int64_t packets;
    nanos first;
    nanos last;
};

/* The kernel's stamp on a received message. */
nanos probe_stamp(const struct msghdr *message);

void probe_receive(void);
/* The rest return their figure. */
double probe_ping(struct sockaddr_in server, int count, nanos round_trip);
double probe_lossless_rate(struct sockaddr_in server);
/* Packets received each second. An offer of 0 is as fast as they can be sent. */
double probe_received_rate(struct sockaddr_in server, double offered, size_t bytes, nanos duration);

void probe_answer(struct sockaddr_in own);
/* The median round trip, in microseconds. */
double probe_exchange(struct sockaddr_in server, int count);

#endif
