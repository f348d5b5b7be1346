#include "control/analysis/cells.h"
#include "control/analysis/figures_text.h"
#include "control/analysis/packet_way.h"

#include <inttypes.h>
#include <netinet/in.h>

G_GNUC_PRINTF(3, 4) static void start_line(GString *out, nanos time, const char *format, ...)
{
    char seconds[32];
    cell_put_seconds(seconds, time);
    g_string_append_printf(out, "\n%14s s  ", seconds);
    va_list arguments;
    va_start(arguments, format);
    g_string_append_vprintf(out, format, arguments);
    va_end(arguments);
}

static void describe_marks(GString *out, uint8_t marks)
{
    g_string_append(out, marks & MARK_CONGESTION ? ", marked by ECN" : "");
    g_string_append(out, marks & MARK_CORRUPTED ? ", corrupted" : "");
}

static void describe_packet(GString *out, const struct packet_way *way)
{
    const struct enter_record *entry = &way->entry;
    g_string_append_printf(out, "packet %" PRIu64 ": %s, %u bytes", entry->id,
                           direction_name(way->direction), entry->bytes);
    if (entry->flow) {
        g_autofree char *protocol = flow_protocol_name(entry->flow);
        g_autofree char *source = flow_endpoint(entry->flow, true);
        g_autofree char *destination = flow_endpoint(entry->flow, false);
        g_string_append_printf(out, ", %s %s > %s", protocol, source, destination);
    }
    if (entry->flow && entry->flow->protocol == IPPROTO_TCP)
        g_string_append_printf(out, ", seq %u, ack %u, length %u", entry->sequence,
                               entry->acknowledgement, entry->payload_bytes);
    if (entry->copied_from > 0)
        g_string_append_printf(out, "; a duplicate of %" PRIu64, entry->id - entry->copied_from);
    for (guint i = 0; i < way->copies->len; i++)
        g_string_append_printf(out, "%s%" PRIu64, i == 0 ? "; duplicated as " : ", ",
                               g_array_index(way->copies, uint64_t, i));
}

static void describe_pass(GString *out, const struct packet_way *way,
                          const struct pass_record *pass)
{
    const struct delay_parts parts = delay_parts_of_pass(pass);
    start_line(out, pass->arrived, "reaches %s, on %s",
               way->run->scenario->stages[pass->stage].name,
               packet_way_stage_node(way, pass->stage));
    if (pass->started > pass->arrived &&
        (pass->fate == FATE_DELIVERED || pass->sent > pass->started))
        start_line(out, pass->started, "  starts to be sent");
    if (pass->fate != FATE_DELIVERED) {
        start_line(out, pass->left, "  is dropped %s", fate_phrase(pass->fate));
        return;
    }
    if (pass->sent > pass->started)
        start_line(out, pass->sent, "  is sent");
    start_line(out, pass->left, "  leaves");
    describe_parts(out, " after ", &parts);
    describe_marks(out, pass->marks);
}

static void describe_hop(GString *out, const struct packet_way *way, const struct way_step *step)
{
    start_line(out, nanos_min(step->hop.sent, step->hop.received), "hops from %s to %s",
               packet_way_hop_node(way, step->hop.index, false),
               packet_way_hop_node(way, step->hop.index, true));
    if (step->hop.transit > 0)
        describe_time(out, ", real transit ", step->hop.transit);
    if (step->hop.received != NEVER && step->hop.received > step->hop.sent)
        start_line(out, step->hop.received, "  comes out late");
}

static void describe_end(GString *out, const struct packet_way *way)
{
    struct delay_parts parts;
    if (!way->has_exit) {
        g_string_append_printf(out, "\nfate: %s", fate_name(way->fate));
        return;
    }
    start_line(out, way->exit.time, "is delivered, on %s", packet_way_end_node(way, true));
    if (way->exit.lateness != 0)
        describe_time(out, way->exit.lateness > 0 ? ", late by " : ", early by ",
                      nanos_abs(way->exit.lateness));
    describe_marks(out, way->exit.marks);
    describe_time(out, "\ndelay: ", way->exit.time - way->entry.time);
    if (packet_way_parts(way, &parts))
        describe_parts(out, " = ", &parts);
}

char *packet_way_describe(const struct packet_way *way)
{
    GString *out = g_string_new(NULL);
    describe_packet(out, way);
    start_line(out, way->entry.time, "enters, on %s", packet_way_end_node(way, false));
    for (guint i = 0; i < way->steps->len; i++) {
        const struct way_step *step = &g_array_index(way->steps, struct way_step, i);
        if (step->is_hop)
            describe_hop(out, way, step);
        else
            describe_pass(out, way, &step->pass);
    }
    describe_end(out, way);
    if (way->run->scenario->general.log.level < LOG_STAGES)
        g_string_append(out, "\nthe stages that it passed need --set log.level=stages");
    return g_string_free(g_string_append_c(out, '\n'), FALSE);
}
