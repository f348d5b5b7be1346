/* Round trips of one byte over TCP. */
#include "tests/bench/probe.h"

#include "common/clock.h"
#include "common/histogram.h"
#include "common/io.h"

#include <glib.h>
#include <unistd.h>

void probe_answer(struct sockaddr_in own)
{
    AUTO_CLOSE int listener = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(listener, (const struct sockaddr *)&own, sizeof own) < 0 || listen(listener, 1) < 0)
        g_error("cannot listen: %s", g_strerror(errno));
    AUTO_CLOSE int peer = accept(listener, NULL, NULL);
    for (char byte; read(peer, &byte, 1) == 1 && write(peer, &byte, 1) == 1;)
        continue;
}

double probe_exchange(struct sockaddr_in server, int count)
{
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(fd, (struct sockaddr *)&server, sizeof server) < 0)
        g_error("cannot connect: %s", g_strerror(errno));
    g_autofree struct histogram *times = histogram_new();
    for (char byte = 0; count > 0; count--) {
        const nanos sent = clock_now();
        if (write(fd, &byte, 1) != 1 || read(fd, &byte, 1) != 1)
            g_error("no answer: %s", g_strerror(errno));
        histogram_add(times, clock_now() - sent);
    }
    return nanos_in(histogram_spread(times).p50, MICROSECOND);
}
