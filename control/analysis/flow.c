#include "control/analysis/flow.h"

#include <arpa/inet.h>

void flow_free(struct flow *flow, struct flow_allowances *allowances)
{
    tcp_stream_clear(&flow->tcp, &allowances->tcp);
    sketch_clear(&flow->delays.whole, &allowances->percentiles);
    sketch_clear(&flow->round_trips, &allowances->percentiles);
    progress_clear(&flow->progress, &allowances->progress);
    g_free(flow);
}

gint flow_larger_first(gconstpointer one, gconstpointer other)
{
    const struct flow *a = one;
    const struct flow *b = other;
    if (a->bytes != b->bytes)
        return a->bytes > b->bytes ? -1 : 1;
    if (a->payload_bytes != b->payload_bytes)
        return a->payload_bytes > b->payload_bytes ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

gint flow_pointers_larger_first(gconstpointer one, gconstpointer other)
{
    return flow_larger_first(*(const struct flow *const *)one, *(const struct flow *const *)other);
}

bool flow_is_tcp(const struct flow *flow)
{
    return flow->key.protocol == IPPROTO_TCP;
}

double flow_duration_seconds(const struct flow *flow)
{
    return nanos_in(flow->last_out - flow->first_in, SECOND);
}

double flow_goodput(const struct flow *flow)
{
    double seconds = flow_duration_seconds(flow);
    return seconds > 0 ? 8 * (double)flow->bytes / seconds : 0;
}

double flow_throughput(const struct flow *flow)
{
    const nanos span = flow->last_delivery - flow->first_in;
    return span > 0 ? 8 * (double)flow->delivered_ip_bytes / nanos_in(span, SECOND) : 0;
}

char *flow_protocol_name(const struct flow_key *key)
{
    switch (key->protocol) {
    case IPPROTO_TCP:
        return g_strdup("tcp");
    case IPPROTO_UDP:
        return g_strdup("udp");
    case IPPROTO_ICMP:
        return g_strdup("icmp");
    case IPPROTO_ICMPV6:
        return g_strdup("icmpv6");
    default:
        return g_strdup_printf("ip-%u", key->protocol);
    }
}

char *flow_endpoint(const struct flow_key *key, bool source)
{
    char address[INET6_ADDRSTRLEN];
    inet_ntop(key->version == 4 ? AF_INET : AF_INET6, source ? key->source : key->destination,
              address, sizeof address);
    if (key->source_port == 0 && key->destination_port == 0)
        return g_strdup(address);
    unsigned port = source ? key->source_port : key->destination_port;
    return g_strdup_printf(key->version == 4 ? "%s:%u" : "[%s]:%u", address, port);
}
