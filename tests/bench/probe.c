#include "tests/bench/probe.h"

#include <arpa/inet.h>
#include <glib.h>
#include <stdio.h>

nanos probe_stamp(const struct msghdr *message)
{
    struct timespec stamp;
    const struct cmsghdr *item = CMSG_FIRSTHDR(message);
    g_assert(item && item->cmsg_type == SCM_TIMESTAMPNS);
    memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
    return stamp.tv_sec * SECOND + stamp.tv_nsec;
}

static nanos seconds(const char *text)
{
    return (nanos)(g_ascii_strtod(text, NULL) * (double)SECOND);
}

int main(int argc, char **argv)
{
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(PROBE_PORT)};
    const char *job = argc > 2 && inet_pton(AF_INET, argv[2], &server.sin_addr) == 1 ? argv[1] : "";
    if (argc == 2 && strcmp(argv[1], "receive") == 0)
        probe_receive();
    else if (argc == 5 && strcmp(job, "ping") == 0)
        printf("%f\n", probe_ping(server, (int)g_ascii_strtod(argv[3], NULL), seconds(argv[4])));
    else if (argc == 3 && strcmp(job, "answer") == 0)
        probe_answer(server);
    else if (argc == 4 && strcmp(job, "exchange") == 0)
        printf("%f\n", probe_exchange(server, (int)g_ascii_strtod(argv[3], NULL)));
    else if (argc == 3 && strcmp(job, "lossless") == 0)
        printf("%f\n", probe_lossless_rate(server));
    else if (argc == 6 && strcmp(job, "rate") == 0)
        printf("%f\n",
               probe_received_rate(server, g_ascii_strtod(argv[3], NULL),
                                   (size_t)g_ascii_strtod(argv[4], NULL), seconds(argv[5])));
    else
        g_error("usage: probe receive | ping ADDRESS COUNT ROUND_TRIP_S | lossless ADDRESS | "
                "rate ADDRESS PACKETS_PER_S IP_BYTES SECONDS | answer ADDRESS | exchange ADDRESS "
                "COUNT");
    return 0;
}
