#include "control/capture/arrivals.h"

#include "common/quantity.h"
#include "control/capture/segments.h"
#include "control/capture/sides.h"
#include "control/capture/sorter.h"

#include <inttypes.h>

/* How many more packets are read to list the addresses of a capture that is refused. */
#define SURVEY_PACKETS 100000
#define NO_ORIGIN (-1)

struct capture_arrivals {
    struct capture_file file;
    struct sides sides;
    struct sorter sorter;
    uint32_t mtu;
    enum capture_mode mode; /* the models need the headers, whatever the log keeps */
    nanos origin;
    nanos latest; /* given out */
    uint64_t disordered;
    nanos worst_disorder;
    uint64_t super_packets;
    uint64_t segments;
    uint64_t oversized;
    uint8_t room[IP_PACKET_MOST];
};

struct capture_arrivals *capture_arrivals_open(const char *path, struct text_file *source,
                                               const struct general_params *scenario,
                                               char *const *clients, GError **error)
{
    struct capture_arrivals *capture = g_new0(struct capture_arrivals, 1);
    capture->mtu = (uint32_t)scenario->mtu;
    capture->mode = MAX(scenario->capture, CAPTURE_HEADERS);
    capture->origin = NO_ORIGIN;
    if (!sides_init(&capture->sides, clients, error) ||
        !capture_file_open(&capture->file, path, source, error))
        g_clear_pointer(&capture, capture_arrivals_close);
    return capture;
}

void capture_arrivals_close(struct capture_arrivals *capture)
{
    sorter_clear(&capture->sorter);
    sides_clear(&capture->sides);
    capture_file_close(&capture->file);
    g_free(capture);
}

static char *describe_time(nanos span)
{
    GString *text = g_string_new(NULL);
    quantity_describe(text, QUANTITY_TIME, (double)span);
    return g_string_free(text, FALSE);
}

static bool check_order(struct capture_arrivals *capture, nanos time, GError **error)
{
    const nanos behind = capture->sorter.latest - time;
    capture->disordered += behind > 0;
    capture->worst_disorder = nanos_max(capture->worst_disorder, behind);
    if (sorter_can_add(&capture->sorter, time))
        return true;
    g_autofree char *span = describe_time(behind);
    return fail_packet(&capture->file, error,
                       "time runs backwards by %s; sort the file, as with reordercap", span);
}

static void hold(struct capture_arrivals *capture, const struct captured_packet *packet,
                 enum direction direction)
{
    sorter_add(&capture->sorter, &(struct arrival){packet->time, packet->length, direction},
               packet_bytes_kept(packet->bytes, &packet->headers, capture->mode));
}

static void hold_in_segments(struct capture_arrivals *capture, const struct captured_packet *packet,
                             enum direction direction)
{
    const uint32_t count = segments_count(packet, capture->mtu);
    for (uint32_t number = 0; number < count; number++) {
        struct captured_packet segment = segments_cut(packet, capture->mtu, number, capture->room);
        hold(capture, &segment, direction);
    }
    capture->super_packets += count > 0;
    capture->segments += count;
    if (count == 0 && packet->length > IP_PACKET_MOST) {
        capture->file.unreadable++;
    } else if (count == 0) {
        capture->oversized++;
        hold(capture, packet, direction);
    }
}

static bool refuse(struct capture_arrivals *capture, GError **error)
{
    struct capture_file *file = &capture->file;
    struct captured_packet packet;
    enum direction direction;
    for (int i = 0; i < SURVEY_PACKETS && sides_are_ambiguous(&capture->sides) && !file->ended &&
                    capture_file_next(file, &packet, NULL) && !file->ended;
         i++)
        sides_place(&capture->sides, &packet, &direction);
    if (capture->sides.host_count > 0)
        return sides_refuse(&capture->sides, file->path, error);
    return fail_input(error,
                      "%s: it has no IP packet to replay: %" PRIu64 " are not IP, and %" PRIu64
                      " have an IP header that is cut short or damaged%s",
                      file->path, file->not_ip, file->unreadable,
                      file->cut_off ? "; the file is cut off" : "");
}

static bool read_packet(struct capture_arrivals *capture, GError **error)
{
    struct capture_file *file = &capture->file;
    struct captured_packet packet;
    enum direction direction;
    if (!capture_file_next(file, &packet, error))
        return false;
    if (file->ended) {
        bool empty = file->number == 0 && !file->cut_off;
        return empty || sides_are_known(&capture->sides) || refuse(capture, error);
    }
    bool placed = sides_place(&capture->sides, &packet, &direction);
    if (sides_are_ambiguous(&capture->sides) ||
        (!sides_are_known(&capture->sides) && sorter_is_full(&capture->sorter)))
        return refuse(capture, error);
    if (!placed)
        return true;
    if (!check_order(capture, packet.time, error))
        return false;
    if (packet.length > capture->mtu)
        hold_in_segments(capture, &packet, direction);
    else
        hold(capture, &packet, direction);
    return true;
}

bool capture_arrivals_read(struct capture_arrivals *capture, GByteArray *frame, size_t *count,
                           GError **error)
{
    for (*count = 0; !wire_packets_are_full(frame, *count); ++*count) {
        while (!capture->file.ended &&
               !(sorter_is_ready(&capture->sorter) && sides_are_known(&capture->sides))) {
            if (!read_packet(capture, error))
                return false;
        }
        g_autofree struct held_arrival *held = sorter_take(&capture->sorter);
        if (!held)
            break;
        struct arrival arrival = held->arrival;
        if (capture->origin == NO_ORIGIN)
            capture->origin = arrival.time;
        capture->latest = arrival.time -= capture->origin;
        if (arrival.time > ARRIVAL_TIME_MOST)
            return fail_input(error, "%s: its timestamps span over a century", capture->file.path);
        if (capture->sides.swapped)
            arrival.direction = direction_reverse(arrival.direction);
        wire_packets_add(frame, &arrival, (struct packet_bytes){held->bytes, held->count});
    }
    return true;
}

static void report_skipped(const struct capture_arrivals *capture, GPtrArray *notes)
{
    const struct {
        uint64_t count;
        const char *cause;
    } kinds[] = {{capture->file.not_ip, "not IP"},
                 {capture->file.unreadable, "with an IP header that is cut short or damaged"},
                 {capture->sides.others, "between other hosts"},
                 {capture->sides.looped, "from the client to itself"}};
    uint64_t total = 0;
    g_autoptr(GString) list = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (kinds[i].count > 0)
            g_string_append_printf(list, "%s%" PRIu64 " %s", total ? ", " : "", kinds[i].count,
                                   kinds[i].cause);
        total += kinds[i].count;
    }
    if (total > 0)
        g_ptr_array_add(notes, g_strdup_printf("skipped %" PRIu64 " of %" PRIu64 " packets: %s",
                                               total, capture->file.number, list->str));
}

nanos capture_arrivals_latest(const struct capture_arrivals *capture)
{
    return capture->latest;
}

void capture_arrivals_report(const struct capture_arrivals *capture, GPtrArray *notes)
{
    char *client = sides_explain(&capture->sides);
    if (client)
        g_ptr_array_add(notes, client);
    report_skipped(capture, notes);
    g_autofree char *disorder = describe_time(capture->worst_disorder);
    if (capture->disordered > 0)
        g_ptr_array_add(notes, g_strdup_printf("sorted %" PRIu64 " packets whose timestamps were "
                                               "out of order, by up to %s",
                                               capture->disordered, disorder));
    if (capture->super_packets > 0)
        g_ptr_array_add(
            notes, g_strdup_printf("cut %" PRIu64 " TCP packets above the mtu of %u into %" PRIu64
                                   " segments; a larger `--set mtu=N` keeps them whole",
                                   capture->super_packets, capture->mtu, capture->segments));
    if (capture->oversized > 0)
        g_ptr_array_add(
            notes,
            g_strdup_printf(
                "%" PRIu64
                " packets above the mtu of %u cannot be cut as TCP can, and were replayed whole",
                capture->oversized, capture->mtu));
    if (capture->file.cut_off)
        g_ptr_array_add(notes, g_strdup_printf("%s is cut off after packet %" PRIu64
                                               "; the replay ends there",
                                               capture->file.path, capture->file.number));
}
