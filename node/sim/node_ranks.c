/* Collective calls go through the first rank. */
#include "node/sim/node_ranks.h"

#include "common/clock.h"
#include "common/io.h"

#include <sys/socket.h>

#define READ_SIZE ((guint)256 << 10)
#define MESSAGE_MOST ((uint32_t)1 << 30)
/* A round comes every few milliseconds. The last messages wait for a log to be written. */
#define ROUND_PATIENCE (3 * SECOND)
#define MESSAGE_PATIENCE (60 * SECOND)

enum lane {
    LANE_MESSAGES,
    LANE_COLLECTIVE,
    LANES
};

struct peer {
    const char *name;
    int fd; /* -1 if there is no connection, or no more */
    uint64_t token;
    GByteArray *input;
    GByteArray *output;
    GQueue lanes[LANES];
};

struct node_ranks {
    struct ranks base;
    struct peer *peers;
    struct pollfd *waits;
    uint8_t *all; /* of the gathering that is going on */
    size_t size;
    uint32_t gathered;
    nanos gathering_since;
};

static void lose(struct node_ranks *ranks, const struct peer *peer, const char *how)
{
    if (!ranks->base.loss)
        ranks->base.loss = g_strdup_printf("node %s %s", peer->name, how);
}

static void write_some(struct peer *peer)
{
    const ssize_t count = peer->output->len > 0
                              ? send(peer->fd, peer->output->data, peer->output->len, MSG_NOSIGNAL)
                              : 0;
    if (count > 0)
        g_byte_array_remove_range(peer->output, 0, (guint)count);
    else if (count < 0 && errno != EAGAIN)
        g_byte_array_set_size(peer->output, 0);
}

static void post(struct peer *peer, enum lane lane, const void *bytes, size_t count)
{
    uint8_t header[HOP_HEADER_SIZE];
    hop_header_store(header, (struct hop_header){HOP_DATA, (uint32_t)count, peer->token, lane});
    g_byte_array_append(g_byte_array_append(peer->output, header, sizeof header), bytes,
                        (guint)count);
    write_some(peer);
}

static bool sort_input(struct peer *peer)
{
    const GByteArray *input = peer->input;
    guint at = 0;
    for (struct hop_header header; input->len - at >= HOP_HEADER_SIZE;
         at += (guint)HOP_HEADER_SIZE + header.amount) {
        if (!hop_header_load(input->data + at, HOP_HEADER_SIZE, peer->token, &header) ||
            header.sequence >= LANES || header.amount > MESSAGE_MOST)
            return false;
        if (input->len - at - HOP_HEADER_SIZE < header.amount)
            break;
        g_queue_push_tail(&peer->lanes[header.sequence],
                          g_byte_array_append(g_byte_array_new(),
                                              input->data + at + HOP_HEADER_SIZE, header.amount));
    }
    g_byte_array_remove_range(peer->input, 0, at);
    return true;
}

static void read_some(struct peer *peer)
{
    const guint before = peer->input->len;
    g_byte_array_set_size(peer->input, before + READ_SIZE);
    const ssize_t count = recv(peer->fd, peer->input->data + before, READ_SIZE, 0);
    const bool has_ended = count == 0 || (count < 0 && errno != EAGAIN);
    g_byte_array_set_size(peer->input, before + (guint)MAX(count, 0));
    if (has_ended || !sort_input(peer))
        io_close(&peer->fd);
}

static void exchange(struct node_ranks *ranks, nanos deadline)
{
    for (uint32_t i = 0; i < ranks->base.count; i++)
        ranks->waits[i] = (struct pollfd){
            ranks->peers[i].fd, ranks->peers[i].output->len > 0 ? POLLIN | POLLOUT : POLLIN, 0};
    const struct timespec wait = clock_timespec(nanos_max(deadline - clock_now(), 0));
    ppoll(ranks->waits, ranks->base.count, &wait, NULL);
    for (uint32_t i = 0; i < ranks->base.count; i++) {
        if (ranks->waits[i].revents & POLLOUT)
            write_some(&ranks->peers[i]);
        if (ranks->waits[i].revents & ~POLLOUT)
            read_some(&ranks->peers[i]);
    }
}

/* The peer is lost if nothing has come by the deadline, which may be NEVER unless it `waits`. */
static GByteArray *take(struct node_ranks *ranks, struct peer *peer, enum lane lane, bool waits,
                        nanos deadline)
{
    GQueue *queue = &peer->lanes[lane];
    while (g_queue_is_empty(queue) && !ranks->base.loss) {
        const bool is_last_look = clock_now() >= deadline;
        exchange(ranks, waits && peer->fd >= 0 ? deadline : 0);
        if (g_queue_is_empty(queue) && deadline != NEVER && (peer->fd < 0 || is_last_look))
            lose(ranks, peer,
                 peer->fd < 0 ? "has left the simulation"
                              : "has gone silent: it is dead, or the link from it is cut");
        if (!waits)
            break;
    }
    return g_queue_pop_head(queue);
}

static void send_message(struct ranks *base, uint32_t to, GByteArray *message)
{
    post(&((struct node_ranks *)base)->peers[to], LANE_MESSAGES, message->data, message->len);
    g_byte_array_unref(message);
}

static GByteArray *receive_message(struct ranks *base, uint32_t from, bool waits)
{
    struct node_ranks *ranks = (struct node_ranks *)base;
    return take(ranks, &ranks->peers[from], LANE_MESSAGES, waits,
                waits ? clock_now() + MESSAGE_PATIENCE : NEVER);
}

static void post_to_all(const struct node_ranks *ranks, const void *bytes, size_t count)
{
    for (uint32_t to = 1; to < ranks->base.count; to++)
        post(&ranks->peers[to], LANE_COLLECTIVE, bytes, count);
}

static char *broadcast(struct ranks *base, const char *text)
{
    struct node_ranks *ranks = (struct node_ranks *)base;
    if (base->rank == 0) {
        post_to_all(ranks, text, strlen(text));
        return g_strdup(text);
    }
    g_autoptr(GByteArray) message =
        take(ranks, ranks->peers, LANE_COLLECTIVE, true, clock_now() + ROUND_PATIENCE);
    return message ? g_strndup((const char *)message->data, message->len) : NULL;
}

static void begin_gather(struct ranks *base, const void *own, void *all, size_t size)
{
    struct node_ranks *ranks = (struct node_ranks *)base;
    ranks->all = all;
    ranks->size = size;
    ranks->gathered = base->rank == 0;
    ranks->gathering_since = clock_now();
    if (base->rank == 0)
        memcpy(all, own, size);
    else
        post(ranks->peers, LANE_COLLECTIVE, own, size);
}

/* The first rank has each one's part, and the others then have the whole from it. */
static bool has_gathered(struct ranks *base, bool waits)
{
    struct node_ranks *ranks = (struct node_ranks *)base;
    const uint32_t step = base->rank == 0 ? 1 : base->count;
    /* The first rank gives up first, since it knows whom to blame. */
    const nanos deadline = ranks->gathering_since + ROUND_PATIENCE + (base->rank > 0) * SECOND;
    for (; ranks->gathered < base->count; ranks->gathered += step) {
        struct peer *peer = &ranks->peers[ranks->gathered];
        g_autoptr(GByteArray) part = take(ranks, peer, LANE_COLLECTIVE, waits, deadline);
        if (part && part->len != step * ranks->size)
            lose(ranks, peer, "is of another build, or on another kind of processor");
        if (!part || base->loss)
            return base->loss != NULL;
        memcpy(ranks->all + ranks->gathered * ranks->size, part->data, part->len);
    }
    if (base->rank == 0)
        post_to_all(ranks, ranks->all, base->count * ranks->size);
    return true;
}

struct ranks *node_ranks_open(struct share *share)
{
    const struct placement *placement = share->placement;
    const uint32_t count = (uint32_t)placement->part_count;
    struct node_ranks *ranks = g_new(struct node_ranks, 1);
    *ranks = (struct node_ranks){{(uint32_t)share->node, count, send_message, receive_message,
                                  broadcast, begin_gather, has_gathered},
                                 g_new(struct peer, count),
                                 g_new(struct pollfd, count)};
    for (uint32_t i = 0; i < count; i++)
        ranks->peers[i] = (struct peer){placement_node_name(placement, i), -1, 0,
                                        g_byte_array_new(), g_byte_array_new()};
    for (size_t i = 0; i < placement->hop_count; i++) {
        const struct hop *hop = &placement->hops[i];
        if (hop->from != share->node && hop->to != share->node)
            continue;
        struct meeting *meeting = &share->hops[i].meetings[hop->to == share->node];
        struct peer *peer = &ranks->peers[hop->to == share->node ? hop->from : hop->to];
        peer->fd = io_steal(&meeting->fd);
        peer->token = meeting->token;
    }
    return &ranks->base;
}

static void free_message(gpointer message)
{
    g_byte_array_unref(message);
}

void node_ranks_close(struct ranks *base)
{
    struct node_ranks *ranks = (struct node_ranks *)base;
    const nanos deadline = clock_now() + MESSAGE_PATIENCE;
    for (const struct peer *peer = ranks->peers; peer < ranks->peers + base->count; peer++) {
        while (!base->loss && peer->fd >= 0 && peer->output->len > 0 && clock_now() < deadline)
            exchange(ranks, deadline);
    }
    for (struct peer *peer = ranks->peers; peer < ranks->peers + base->count; peer++) {
        io_close(&peer->fd);
        g_byte_array_unref(peer->input);
        g_byte_array_unref(peer->output);
        for (enum lane lane = 0; lane < LANES; lane++)
            g_queue_clear_full(&peer->lanes[lane], free_message);
    }
    g_free(base->loss);
    g_free(ranks->peers);
    g_free(ranks->waits);
    g_free(ranks);
}
