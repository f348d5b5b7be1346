#include "control/description.h"

#include "common/proxy_request.h"
#include "common/scenario/topology.h"
#include "common/stages/shared_params.h"

char *describe_stage_direction(const struct stage_config *stage, enum direction direction)
{
    const void *const both[] = {stage->params[UPLINK], stage->params[DOWNLINK]};
    GString *words = g_string_new(NULL);
    stage->type->describe(both, direction, words);
    shared_describe(both[direction], stage->type->outline(both, direction).rate, words);
    return g_string_free(words, FALSE);
}

char *describe_end(const struct general_params *general, enum side side)
{
    const struct end_params *end = &general->ends[side];
    if (end->stack == STACK_GUEST)
        return g_strconcat("a Linux guest", end->kernel ? " of the kernel " : NULL, end->kernel,
                           NULL);
    if (end_is_device(end))
        return g_strdup_printf("the %s %s", end_port_names[end->port],
                               end_device_name(general, side));
    if (end_is_bridged(general, side))
        return g_strdup("an lwIP host for preloaded programs");
    return end_stack(general, side) == STACK_LWIP ? g_strdup("an lwIP host") : NULL;
}

char *describe_topology(const struct general_params *general)
{
    static const char *const meanings[] = {
        [TOPOLOGY_PAIRS] = "each client has a server and a link of its own",
        [TOPOLOGY_CHAIN] = "a link joins each to the next",
        [TOPOLOGY_DUMBBELL] = "each client has a server, and all share one link",
    };
    const struct topology_params *topology = &general->topology;
    return topology->shape == TOPOLOGY_NONE
               ? NULL
               : g_strdup_printf("Topology: %s, of %d hosts; %s.",
                                 topology_shape_names[topology->shape], (int)topology->hosts,
                                 meanings[topology->shape]);
}

char *describe_nodes(const struct node_config *nodes, size_t count)
{
    GString *words = g_string_new(NULL);
    for (size_t i = 0; i < count; i++) {
        g_string_append(g_string_append(words, i > 0 ? ", " : ""), nodes[i].name);
        if (nodes[i].address)
            g_string_append_printf(words, " at %s", nodes[i].address);
    }
    return g_string_free(words, FALSE);
}

char *describe_proxy(const json_t *manifest)
{
    const struct proxy_request proxy = proxy_request_from_json(json_object_get(manifest, "proxy"));
    return proxy.listen ? g_strdup_printf("%s from %s to %s", proxy.has_udp ? "TCP and UDP" : "TCP",
                                          proxy.listen, proxy.to)
                        : NULL;
}

void describe_link_rate(GString *out, int64_t rate)
{
    if (rate == RATE_UNLIMITED)
        g_string_append(out, "unlimited");
    else
        quantity_describe(out, QUANTITY_RATE, (double)rate);
}

void describe_path(GString *out, const struct scenario *scenario)
{
    const struct path_outline up = scenario_outline(scenario, UPLINK);
    const struct path_outline down = scenario_outline(scenario, DOWNLINK);
    const struct topology topology = topology_of(&scenario->general);
    describe_link_rate(g_string_append(out, "End to end: "), up.rate);
    describe_link_rate(g_string_append(out, " up, "), down.rate);
    quantity_describe(g_string_append(out, " down, "), QUANTITY_TIME,
                      (double)(up.delay + down.delay) * topology_path_length(&topology));
    g_string_append(out, " round trip before sending and queueing.");
}
