#include "control/compare/traces.h"

#include "control/analysis/flow.h"

/* Connections that were under way when a capture began are paired among themselves. */
enum beginning {
    WITH_SYN,
    UNDER_WAY,
    BEGINNINGS
};

struct reading {
    GHashTable *connections; /* the latest with each key */
    guint seen[BEGINNINGS];
    nanos start;
    uint64_t backlog; /* segments that await the other trace's */
    bool ended;
};

struct walk {
    const struct trace_rules *rules;
    GPtrArray *pairings;
    GPtrArray *by_beginning[BEGINNINGS];
    struct reading readings[OPERANDS];
};

static void free_pairing(gpointer data)
{
    struct pairing *pairing = data;
    for (int side = 0; side < OPERANDS; side++) {
        g_queue_clear_full(&pairing->connections[side].before, g_free);
        g_queue_clear_full(&pairing->connections[side].after, g_free);
    }
    g_free(pairing);
}

static struct connection *add_connection(struct walk *walk, int side,
                                         const struct captured_packet *packet)
{
    struct reading *reading = &walk->readings[side];
    const enum beginning beginning = packet->headers.tcp_flags & TCP_SYN ? WITH_SYN : UNDER_WAY;
    GPtrArray *alike = walk->by_beginning[beginning];
    if (reading->seen[beginning] == alike->len) {
        g_ptr_array_add(alike, g_new0(struct pairing, 1));
        g_ptr_array_add(walk->pairings, g_ptr_array_index(alike, alike->len - 1));
    }
    struct pairing *pairing = g_ptr_array_index(alike, reading->seen[beginning]++);
    struct connection *connection = &pairing->connections[side];
    if (g_hash_table_size(reading->connections) == 0)
        reading->start = packet->time;
    *connection = (struct connection){pairing, .key = packet->headers.flow,
                                      .start = packet->time - reading->start};
    const struct flow_key reverse = flow_key_reverse(&connection->key);
    g_hash_table_remove(reading->connections, &reverse);
    g_hash_table_replace(reading->connections, &connection->key, connection);
    return connection;
}

static struct connection *connection_of(struct walk *walk, int side,
                                        const struct captured_packet *packet)
{
    const struct headers *headers = &packet->headers;
    GHashTable *connections = walk->readings[side].connections;
    const struct flow_key reverse = flow_key_reverse(&headers->flow);
    struct connection *forward = g_hash_table_lookup(connections, &headers->flow);
    struct connection *known = forward ? forward : g_hash_table_lookup(connections, &reverse);
    const bool from_opener = forward != NULL;
    const bool reuses_ports =
        known && (headers->tcp_flags & (TCP_SYN | TCP_ACK)) == TCP_SYN &&
        (known->has_ended ||
         (known->has_origin[from_opener] && known->origins[from_opener] != headers->sequence));
    return known && !reuses_ports ? known : add_connection(walk, side, packet);
}

static void learn_origin(struct connection *connection, bool of_opener, uint32_t origin)
{
    if (!connection->has_origin[of_opener])
        connection->origins[of_opener] = origin;
    connection->has_origin[of_opener] = true;
}

/* With no SYN to go by, the first byte that is seen is number 1, as it would be with one. */
static struct segment normalise(struct connection *connection, const struct captured_packet *packet)
{
    const struct headers *headers = &packet->headers;
    const bool from_opener = flow_key_equal(&connection->key, &headers->flow);
    learn_origin(connection, from_opener, headers->sequence - !(headers->tcp_flags & TCP_SYN));
    if (headers->tcp_flags & TCP_ACK)
        learn_origin(connection, !from_opener, headers->acknowledgement - 1);
    struct segment segment =
        segment_read(packet, connection->origins[from_opener], connection->origins[!from_opener]);
    segment.from_opener = from_opener;
    return segment;
}

static void part(struct walk *walk, struct pairing *pairing, unsigned differences)
{
    pairing->has_parted = true;
    pairing->differences = differences;
    for (int side = 0; side < OPERANDS; side++) {
        GQueue *after = &pairing->connections[side].after;
        walk->readings[side].backlog -= after->length;
        while (after->length > 1 + CONTEXT_PACKETS)
            g_free(g_queue_pop_tail(after));
    }
}

static void match(struct walk *walk, struct pairing *pairing)
{
    const struct segment *one = g_queue_peek_head(&pairing->connections[0].after);
    const struct segment *other = g_queue_peek_head(&pairing->connections[1].after);
    if (pairing->has_parted || (!one && !other))
        return;
    if (!one || !other) {
        if (walk->readings[one ? 1 : 0].ended)
            part(walk, pairing, 0);
        return;
    }
    const unsigned differences =
        segment_differences(one, other, walk->rules->tolerance) & ~walk->rules->ignored;
    if (differences != 0) {
        part(walk, pairing, differences);
        return;
    }
    pairing->alike++;
    for (int side = 0; side < OPERANDS; side++) {
        struct connection *connection = &pairing->connections[side];
        g_queue_push_tail_link(&connection->before, g_queue_pop_head_link(&connection->after));
        walk->readings[side].backlog--;
        if (connection->before.length > CONTEXT_PACKETS)
            g_free(g_queue_pop_head(&connection->before));
    }
}

static void take(struct walk *walk, int side, const struct captured_packet *packet, uint64_t number)
{
    const struct flow_key *key = &packet->headers.flow;
    const uint16_t port = walk->rules->port;
    if (!packet_is_segment(packet) ||
        (port != 0 && key->source_port != port && key->destination_port != port))
        return;
    struct connection *connection = connection_of(walk, side, packet);
    struct segment segment = normalise(connection, packet);
    segment.number = number;
    /* Far enough for any capture, and two such times can be subtracted. */
    segment.time = CLAMP(packet->time - (walk->readings[side].start + connection->start),
                         -NEVER / 2, NEVER / 2);
    connection->packets++;
    connection->payload_bytes += segment.length;
    connection->duration = nanos_max(connection->duration, segment.time);
    connection->has_ended |= (segment.flags & (TCP_FIN | TCP_RST)) != 0;
    const bool has_parted = connection->pairing->has_parted;
    if (!has_parted || connection->after.length <= CONTEXT_PACKETS)
        g_queue_push_tail(&connection->after, g_memdup2(&segment, sizeof segment));
    walk->readings[side].backlog += !has_parted;
    match(walk, connection->pairing);
}

static bool read_both(struct walk *walk, struct operand *const operands[OPERANDS], GError **error)
{
    struct reading *readings = walk->readings;
    while (!readings[0].ended || !readings[1].ended) {
        const int side =
            readings[0].ended || (!readings[1].ended && readings[1].backlog < readings[0].backlog);
        struct captured_packet packet;
        if (!operand_next(operands[side], &packet, &readings[side].ended, error))
            return false;
        if (!readings[side].ended)
            take(walk, side, &packet, operands[side]->number);
        for (guint i = 0; readings[side].ended && i < walk->pairings->len; i++)
            match(walk, g_ptr_array_index(walk->pairings, i));
    }
    return true;
}

GPtrArray *traces_compare(struct operand *const operands[OPERANDS], const struct trace_rules *rules,
                          GError **error)
{
    g_autoptr(GPtrArray) pairings = g_ptr_array_new_with_free_func(free_pairing);
    g_autoptr(GPtrArray) with_syn = g_ptr_array_new();
    g_autoptr(GPtrArray) under_way = g_ptr_array_new();
    g_autoptr(GHashTable) first = g_hash_table_new(flow_key_hash, flow_key_equal);
    g_autoptr(GHashTable) second = g_hash_table_new(flow_key_hash, flow_key_equal);
    struct walk walk = {rules, pairings, {with_syn, under_way}, {{first}, {second}}};
    return read_both(&walk, operands, error) ? g_steal_pointer(&pairings) : NULL;
}

bool traces_first_parting(const GPtrArray *pairings, guint *index)
{
    __int128_t earliest = 0;
    bool found = false;
    for (guint i = 0; i < pairings->len; i++) {
        const struct pairing *pairing = g_ptr_array_index(pairings, i);
        for (int side = 0; pairing->has_parted && side < OPERANDS; side++) {
            const struct connection *connection = &pairing->connections[side];
            const struct segment *segment =
                connection->after.head ? connection->after.head->data : NULL;
            if (!segment || (found && (__int128_t)connection->start + segment->time >= earliest))
                continue;
            earliest = (__int128_t)connection->start + segment->time;
            found = true;
            *index = i;
        }
    }
    return found;
}
