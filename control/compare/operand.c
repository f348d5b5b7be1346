#include "control/compare/operand.h"

#include "control/capture/segments.h"
#include "control/experiment/summary.h"

#include <inttypes.h>

#define FILE_LIMIT ((size_t)1 << 40)

static bool open_file(struct operand *operand, GError **error)
{
    operand->source = text_file_open(operand->name, FILE_LIMIT, error);
    if (!operand->source)
        return false;
    if (!capture_file_recognize(operand->source))
        return fail_input(error, "%s: expected a run's folder, or a pcap or pcapng file",
                          operand->name);
    return capture_file_open(&operand->file, operand->name, operand->source, error);
}

struct operand *operand_open(const char *name, GError **error)
{
    g_autoptr(Operand) operand = g_new0(struct operand, 1);
    operand->name = name;
    if (stored_run_name_is_file(name))
        return open_file(operand, error) ? g_steal_pointer(&operand) : NULL;
    operand->run = stored_run_open(name, error);
    if (operand->run && experiment_is_folder(operand->run->folder)) {
        (void)fail_input(error,
                         "%s is an experiment; name one of its runs, which are %s/point-*/run-*",
                         name, operand->run->folder);
        return NULL;
    }
    return operand->run ? g_steal_pointer(&operand) : NULL;
}

void operand_free(struct operand *operand)
{
    tap_clear(&operand->tap);
    FOR_EACH_DIRECTION (direction)
        g_clear_pointer(&operand->readers[direction], run_log_close);
    g_clear_pointer(&operand->run, stored_run_free);
    capture_file_close(&operand->file);
    g_clear_pointer(&operand->source, text_file_close);
    g_free(operand);
}

bool operand_tap(struct operand *operand, const char *place_name, GError **error)
{
    struct place place;
    if (!operand->run)
        return true;
    if (!place_find(operand->run, place_name ? place_name : side_name(SIDE_CLIENT), &place, error))
        return fail_within(error, "%s: --at %s: ", operand->name, place_name);
    if (operand_lack(operand))
        return true;
    FOR_EACH_DIRECTION (direction) {
        operand->readers[direction] = stored_run_open_log(operand->run, error);
        if (!operand->readers[direction])
            return false;
    }
    tap_init(&operand->tap, place, operand->readers);
    return true;
}

const char *operand_lack(const struct operand *operand)
{
    if (!operand->run)
        return NULL;
    const struct general_params *general = &operand->run->scenario->general;
    if (general->log.level == LOG_TOTALS)
        return "logged no packets; run it with --set log.level=stages --set capture=headers";
    if (general->capture == CAPTURE_NONE)
        return "captured nothing; run it with --set capture=headers";
    return operand->number == 0 && tap_lacks_bytes(&operand->tap)
               ? "has packets with no bytes, as a replay of CSV has; replay a pcap file"
               : NULL;
}

static bool next_of_run(struct operand *operand, struct captured_packet *packet)
{
    *packet = (struct captured_packet){0};
    const struct entered_packet *tapped = tap_next(&operand->tap, &packet->time);
    if (!tapped)
        return false;
    operand->number++;
    packet->length = tapped->length;
    packet->bytes = (struct packet_bytes){tapped->bytes, tapped->captured};
    packet_bytes_parse(packet->bytes, packet->length, &packet->headers);
    return true;
}

bool operand_next(struct operand *operand, struct captured_packet *packet, bool *ended,
                  GError **error)
{
    if (operand->run) {
        *ended = !next_of_run(operand, packet);
        return true;
    }
    if (operand->segments_given == operand->segments) {
        if (!capture_file_next(&operand->file, packet, error))
            return false;
        *ended = operand->file.ended;
        operand->number = operand->file.number;
        if (*ended || packet->length <= operand->mtu || segments_count(packet, operand->mtu) == 0)
            return true;
        operand->super_packet = *packet;
        operand->segments = segments_count(packet, operand->mtu);
        operand->segments_given = 0;
        operand->packets_cut++;
    }
    *packet = segments_cut(&operand->super_packet, operand->mtu, operand->segments_given++,
                           operand->room);
    return true;
}

void operand_report(const struct operand *operand, GPtrArray *notes)
{
    struct run_log *log = operand->readers[UPLINK];
    const char *damage = log ? run_log_damage(log) : NULL;
    if (damage || (log && run_log_missing(log) > 0))
        g_ptr_array_add(notes, g_strdup_printf("%s: its trace is incomplete: %s", operand->name,
                                               damage ? damage : "the log has gaps"));
    if (operand->file.cut_off)
        g_ptr_array_add(notes, g_strdup_printf("%s is cut off after packet %" PRIu64, operand->name,
                                               operand->file.number));
    if (operand->packets_cut > 0)
        g_ptr_array_add(notes, g_strdup_printf("%s: %" PRIu64 " TCP packets above the run's mtu of "
                                               "%u were cut into segments",
                                               operand->name, operand->packets_cut, operand->mtu));
}
