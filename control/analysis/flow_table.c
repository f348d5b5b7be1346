#include "control/analysis/flow_table.h"

#include <math.h>

#define ALLOWANCE ((size_t)8 << 20)

static gint smaller_first(gconstpointer a, gconstpointer b)
{
    return -flow_larger_first(a, b);
}

void flow_table_init(struct flow_table *table, guint listed_most)
{
    *table = (struct flow_table){
        .allowances = {{{ALLOWANCE}, {ALLOWANCE}}, {2 * ALLOWANCE}, {ALLOWANCE}},
        .listed_most = listed_most,
        .current = g_hash_table_new(flow_key_hash, flow_key_equal),
        .largest = g_tree_new(smaller_first),
        .listed = g_ptr_array_new()};
}

void flow_table_clear(struct flow_table *table)
{
    for (guint i = 0; i < table->listed->len; i++)
        flow_free(g_ptr_array_index(table->listed, i), &table->allowances);
    g_ptr_array_unref(table->listed);
    g_hash_table_unref(table->current);
    g_tree_unref(table->largest);
}

static void add_to_sum(struct flow_sum *sum, const struct flow *flow)
{
    sum->count += flow->payload_packets > 0;
    sum->packets += flow->packets;
    sum->bytes += flow->bytes;
    sum->tcp_count += flow_is_tcp(flow);
    sum->retransmissions += flow->tcp.retransmissions;
    sum->needless_retransmissions += flow->tcp.needless_retransmissions;
}

static void unpair(struct flow *flow)
{
    if (flow->reverse)
        flow->reverse->reverse = NULL;
    flow->reverse = NULL;
}

static void forget(struct flow_table *table, struct flow *flow)
{
    add_to_sum(&table->all[flow->direction], flow);
    if (flow->payload_packets > 0)
        add_to_sum(&table->unlisted[flow->direction], flow);
    if (g_hash_table_lookup(table->current, &flow->key) == flow)
        g_hash_table_remove(table->current, &flow->key);
    FOR_EACH_DIRECTION (direction)
        table->recent[direction] =
            table->recent[direction] == flow ? NULL : table->recent[direction];
    unpair(flow);
    flow_free(flow, &table->allowances);
}

static void stop_idling(struct flow *flow)
{
    if (flow->idle_in)
        g_queue_unlink(g_steal_pointer(&flow->idle_in), &flow->link);
}

static struct flow *smallest_of(GTree *tree)
{
    GTreeNode *node = g_tree_node_first(tree);
    return node ? g_tree_node_key(node) : NULL;
}

/* Ranks it among the largest. Returns the flow that there is then no place for, if any. */
static struct flow *rank(struct flow_table *table, struct flow *flow)
{
    stop_idling(flow);
    const bool is_full = (guint)g_tree_nnodes(table->largest) >= table->listed_most;
    struct flow *smallest = is_full ? smallest_of(table->largest) : NULL;
    if (flow->payload_packets == 0 ||
        (is_full && (!smallest || flow_larger_first(flow, smallest) > 0)))
        return flow;
    if (smallest)
        g_tree_remove(table->largest, smallest);
    g_tree_insert(table->largest, flow, NULL);
    flow->is_ranked = true;
    return smallest;
}

/* Ended flows go first, but some stay for the retransmissions that may yet follow. */
static void retire_one(struct flow_table *table)
{
    const GQueue *queue =
        table->idle_ended.length > FLOWS_IDLE_MOST / 4 ? &table->idle_ended : &table->idle_open;
    struct flow *loser = rank(table, queue->head->data);
    if (!loser)
        return;
    table->forgot_open_flows |= !loser->has_ended && loser->payload_packets > 0;
    forget(table, loser);
}

static bool opens_connection(const struct flow *flow, const struct enter_record *entry)
{
    return entry->tcp_flags & TCP_SYN &&
           (entry->sequence != flow->tcp.first_sequence || flow->has_ended);
}

static struct flow *add_flow(struct flow_table *table, const struct enter_record *entry,
                             enum direction direction)
{
    struct flow *flow = g_new(struct flow, 1);
    *flow = (struct flow){.key = *entry->flow,
                          .direction = direction,
                          .number = table->next_number++,
                          .first_in = entry->time,
                          .last_out = entry->time,
                          .tcp.first_sequence = entry->sequence,
                          .fair_share = (double)NAN,
                          .link.data = flow};
    const struct flow_key reverse_key = flow_key_reverse(&flow->key);
    struct flow *reverse = g_hash_table_lookup(table->current, &reverse_key);
    /* Until a SYN is answered, what goes the other way belongs to the ports' last connection. */
    const bool awaits_answer = (entry->tcp_flags & (TCP_SYN | TCP_ACK)) == TCP_SYN;
    if (reverse && !(awaits_answer && reverse->reverse)) {
        unpair(reverse);
        reverse->reverse = flow;
        flow->reverse = reverse;
    }
    g_hash_table_replace(table->current, &flow->key, flow);
    memset(table->recent, 0, sizeof table->recent);
    return flow;
}

struct flow *flow_table_hold(struct flow_table *table, const struct enter_record *entry,
                             enum direction direction, bool is_just_sent)
{
    struct flow *flow = table->recent[direction];
    if (!flow || !flow_key_equal(&flow->key, entry->flow))
        flow = g_hash_table_lookup(table->current, entry->flow);
    if (!flow || (is_just_sent && opens_connection(flow, entry)))
        flow = add_flow(table, entry, direction);
    /* Its rank is about to change. */
    if (flow->is_ranked)
        g_tree_remove(table->largest, flow);
    flow->is_ranked = false;
    stop_idling(flow);
    flow->holds++;
    return table->recent[direction] = flow;
}

void flow_table_release(struct flow_table *table, struct flow *flow)
{
    if (--flow->holds > 0)
        return;
    flow->idle_in = flow->has_ended ? &table->idle_ended : &table->idle_open;
    g_queue_push_tail_link(flow->idle_in, &flow->link);
    if (table->idle_open.length + table->idle_ended.length > FLOWS_IDLE_MOST)
        retire_one(table);
}

static gint earlier_first(gconstpointer a, gconstpointer b)
{
    const uint64_t one = (*(const struct flow *const *)a)->number;
    const uint64_t other = (*(const struct flow *const *)b)->number;
    return (one > other) - (one < other);
}

void flow_table_finish(struct flow_table *table)
{
    for (GList *idle; (idle = table->idle_open.head) || (idle = table->idle_ended.head);) {
        struct flow *loser = rank(table, idle->data);
        if (loser)
            forget(table, loser);
    }
    for (GTreeNode *node = g_tree_node_first(table->largest); node; node = g_tree_node_next(node)) {
        struct flow *flow = g_tree_node_key(node);
        add_to_sum(&table->all[flow->direction], flow);
        g_ptr_array_add(table->listed, flow);
    }
    g_ptr_array_sort(table->listed, earlier_first);
}
