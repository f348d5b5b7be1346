#include "control/report/network.h"

#include "common/proxy_request.h"
#include "common/scenario/nodes.h"
#include "common/scenario/topology.h"
#include "common/text_file.h"
#include "control/description.h"
#include "control/report/html.h"
#include "control/run_folder.h"
#include "control/simulation.h"

/* With more stages than this, the path runs down the page. */
#define STAGES_ACROSS_MOST 3
#define TEXT_MOST ((size_t)256 << 10)

static void put_stage(GString *out, const struct scenario *scenario,
                      const struct stage_config *stage)
{
    g_autofree char *up = describe_stage_direction(stage, UPLINK);
    g_autofree char *down = describe_stage_direction(stage, DOWNLINK);
    const bool is_split = stage->nodes[UPLINK] != stage->nodes[DOWNLINK];
    html_put(out, "<div class=\"stage\"><h4>%s <small>%s</small></h4>\n", stage->name,
             strcmp(stage->name, stage->type->name) != 0 ? stage->type->name : "");
    if (strcmp(up, down) == 0 && !is_split)
        html_put(out, "<p><b>Each way</b>%s</p>\n", up);
    else
        html_put(out, "<p><b>Uplink</b>%s</p>\n<p><b>Downlink%s%s</b>%s</p>\n", up,
                 is_split ? ", on node " : "",
                 is_split ? scenario->nodes[stage->nodes[DOWNLINK]].name : "", down);
    g_autoptr(GString) schedule = g_string_new(NULL);
    schedule_describe(stage, schedule);
    if (schedule->len > 0)
        html_put(out, "<p><b>Changes</b>%s</p>\n", g_strstrip(schedule->str));
    html_put(out, "</div>\n");
}

struct diagram {
    GString *out;
    const struct scenario *scenario;
    struct proxy_request proxy;
    bool has_hosts; /* a replay has only the stages */
    struct topology topology;
};

static char *words_for_end(const struct diagram *diagram, enum side side)
{
    if (diagram->proxy.listen)
        return side == SIDE_CLIENT ? g_strconcat("a proxy at ", diagram->proxy.listen, NULL)
                                   : g_strconcat("on to ", diagram->proxy.to, NULL);
    if (diagram->topology.pairs > 1)
        return g_strdup_printf("× %u", diagram->topology.pairs);
    return diagram->has_hosts ? describe_end(&diagram->scenario->general, side) : NULL;
}

static void put_end(const struct diagram *diagram, enum side side)
{
    g_autofree char *words = words_for_end(diagram, side);
    html_put(diagram->out, "<div class=\"end%s\">%s", diagram->topology.pairs > 1 ? " many" : "",
             side_name(side));
    if (words)
        html_put(diagram->out, "<small>%s</small>", words);
    html_put(diagram->out, "</div>\n");
}

static void put_rest_of_chain(const struct diagram *diagram)
{
    const uint32_t more = topology_path_length(&diagram->topology) - 1;
    if (more > 0)
        g_string_append_printf(diagram->out,
                               "<div class=\"rest\">× %u<small>a host that forwards, and the same "
                               "link again</small></div>\n<div class=\"wire\"></div>\n",
                               more);
}

/* Places count along the path: the client, each stage, the server. */
static size_t node_at(const struct diagram *diagram, size_t place)
{
    const struct scenario *scenario = diagram->scenario;
    if (diagram->has_hosts && scenario->general.time != TIME_REAL)
        return 0;
    if (place == 0)
        return scenario->end_nodes[SIDE_CLIENT];
    return place <= scenario->stage_count ? scenario->stages[place - 1].nodes[UPLINK]
                                          : scenario->end_nodes[SIDE_SERVER];
}

static void put_node(const struct diagram *diagram, size_t first, size_t end)
{
    GString *out = diagram->out;
    const struct scenario *scenario = diagram->scenario;
    const struct topology *topology = &diagram->topology;
    const size_t count = diagram->has_hosts && scenario->general.time != TIME_REAL
                             ? simulation_node_count(scenario)
                             : 1;
    g_autofree char *nodes = describe_nodes(&scenario->nodes[node_at(diagram, first)], count);
    g_string_append_printf(out, "<div class=\"node%s\" style=\"--stages: %zu\">",
                           topology->shape == TOPOLOGY_PAIRS && topology->links > 1 ? " pairs" : "",
                           MIN(end, scenario->stage_count + 1) - MAX(first, 1));
    html_put(out, "<h3>Node%s %s</h3>\n", count > 1 ? "s" : "", count > 0 ? nodes : LOCAL_NODE);
    for (size_t place = first; place < end; place++) {
        if (place > first)
            html_put(out, "<div class=\"wire\"></div>\n");
        if (place > scenario->stage_count)
            put_rest_of_chain(diagram);
        if (place == 0 || place > scenario->stage_count)
            put_end(diagram, place == 0 ? SIDE_CLIENT : SIDE_SERVER);
        else
            put_stage(out, scenario, &scenario->stages[place - 1]);
    }
    html_put(out, "</div>\n");
}

void network_put_diagram(GString *out, const struct scenario *scenario, const json_t *manifest,
                         const char *remark)
{
    struct diagram diagram = {out, scenario,
                              proxy_request_from_json(json_object_get(manifest, "proxy")),
                              !manifest || json_object_get(manifest, "command")};
    diagram.topology = diagram.has_hosts ? topology_of(&scenario->general) : (struct topology){0};
    g_autofree char *shape = diagram.has_hosts ? describe_topology(&scenario->general) : NULL;
    const size_t places = scenario->stage_count + 2;
    const size_t boxes = scenario->stage_count + (topology_path_length(&diagram.topology) > 1);
    html_begin_section(out, "network", "Network");
    html_put(out, "<div class=\"path%s\">\n", boxes > STAGES_ACROSS_MOST ? " tall" : "");
    for (size_t first = 0, end = 0; first < places; first = end) {
        while (end < places && node_at(&diagram, end) == node_at(&diagram, first))
            end++;
        if (first > 0)
            html_put(out, "<div class=\"wire\"></div>\n");
        put_node(&diagram, first, end);
    }
    html_put(
        out,
        "</div>\n<p class=\"note\">The uplink runs from the client to the server. %s%s%s</p>\n",
        shape, shape ? " " : "", remark);
    html_end_section(out);
}

void network_put_text(GString *out, const char *folder)
{
    g_autofree char *path = g_build_filename(folder, RUN_SCENARIO_FILE, NULL);
    g_autoptr(GString) text = text_file_read(path, TEXT_MOST, NULL);
    html_begin_section(out, "scenario", "Scenario");
    if (text)
        html_put(out,
                 "<details><summary>As resolved, with every parameter</summary>\n<pre>%s</pre>\n"
                 "</details>\n",
                 text->str);
    else
        html_put(out, "<p>Too long to show here; see <code>%s</code>.</p>\n", RUN_SCENARIO_FILE);
    html_end_section(out);
}
