#include "common/log/reader.h"

#include "common/bytes.h"

#include <netinet/in.h>
#include <stdio.h>
#include <sys/stat.h>
#include <zlib.h>

struct log_reader {
    FILE *file;
    uint64_t block_offset; /* in the file, of the block's records */
    size_t length;
    size_t position;
    bool block_is_cut;
    bool ended;
    uint64_t missing;
    char *damage;
    struct log_context context;
    uint8_t block[LOG_BLOCK_LIMIT];
};

/* The fields of one record. Reading past their end, or a value out of range, clears `valid`. */
struct fields {
    const uint8_t *at;
    const uint8_t *end;
    bool valid;
};

static inline uint64_t get_unsigned(struct fields *fields, uint64_t most)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && fields->at < fields->end; shift += 7) {
        uint8_t byte = *fields->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80 && value <= most)
            return value;
        if (byte < 0x80)
            break;
    }
    fields->valid = false;
    return 0;
}

/* A last field, which is left out when it is 0. */
static inline uint64_t get_optional(struct fields *fields, uint64_t most)
{
    return fields->at < fields->end ? get_unsigned(fields, most) : 0;
}

static inline int64_t get_signed(struct fields *fields)
{
    uint64_t value = get_unsigned(fields, UINT64_MAX - 1);
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

static inline nanos get_time_after(struct fields *fields, nanos earlier)
{
    return earlier + (nanos)get_unsigned(fields, (uint64_t)(NEVER - earlier));
}

static inline enum fate get_fate(struct fields *fields)
{
    return (enum fate)get_unsigned(fields, FATE_COUNT - 1);
}

static inline struct log_previous get_id_and_time(struct fields *fields,
                                                  struct log_previous *previous)
{
    previous->id += (uint64_t)get_signed(fields);
    if (__builtin_add_overflow(previous->time, get_signed(fields), &previous->time) ||
        previous->time < 0) {
        previous->time = 0;
        fields->valid = false;
    }
    return *previous;
}

static void decode_flow(struct fields *fields, struct log_context *context)
{
    struct log_flow *flow = &context->flows[get_unsigned(fields, LOG_FLOW_SLOTS - 1)];
    *flow = (struct log_flow){.key.version = (uint8_t)get_unsigned(fields, 6)};
    flow->key.protocol = (uint8_t)get_unsigned(fields, UINT8_MAX);
    flow->key.source_port = (uint16_t)get_unsigned(fields, UINT16_MAX);
    flow->key.destination_port = (uint16_t)get_unsigned(fields, UINT16_MAX);
    size_t address_size = flow->key.version == 4 ? 4 : 16;
    if ((size_t)(fields->end - fields->at) < 2 * address_size) {
        fields->valid = false;
        return;
    }
    memcpy(flow->key.source, fields->at, address_size);
    memcpy(flow->key.destination, fields->at + address_size, address_size);
}

static void decode_enter(struct fields *fields, struct log_context *context,
                         struct log_previous place, struct enter_record *record)
{
    *record = (struct enter_record){.id = place.id, .time = place.time};
    record->bytes = (uint32_t)get_unsigned(fields, UINT32_MAX);
    uint64_t slot = get_unsigned(fields, LOG_FLOW_SLOTS);
    if (slot == 0)
        return;
    struct log_flow *flow = &context->flows[slot - 1];
    record->flow = &flow->key;
    record->payload_bytes = record->bytes - (uint32_t)get_unsigned(fields, record->bytes);
    if (flow->key.protocol != IPPROTO_TCP)
        return;
    record->tcp_flags = (uint8_t)get_unsigned(fields, UINT8_MAX);
    record->sequence = flow->sequence + (uint32_t)get_signed(fields);
    record->acknowledgement = flow->acknowledgement + (uint32_t)get_signed(fields);
    flow->sequence = record->sequence + record->payload_bytes;
    flow->acknowledgement = record->acknowledgement;
}

static void decode_enter_options(struct fields *fields, struct enter_record *record)
{
    record->copied_from = get_optional(fields, record->id);
    record->copied_at =
        record->time + (nanos)get_optional(fields, (uint64_t)(NEVER - record->time));
    record->echo = (enum echo_kind)get_optional(fields, ECHO_REPLY);
    record->echo_number = (uint32_t)get_optional(fields, UINT32_MAX);
}

static void decode_piece(struct fields *fields, struct piece_record *record)
{
    record->offset = (uint32_t)get_unsigned(fields, IP_PACKET_MOST);
    record->length = (uint32_t)get_unsigned(fields, IP_PACKET_MOST - record->offset);
    record->bytes = fields->at;
    if (record->length > (size_t)(fields->end - fields->at))
        fields->valid = false;
}

static void decode_pass(struct fields *fields, struct log_previous place,
                        struct pass_record *record)
{
    record->id = place.id;
    record->arrived = place.time;
    record->stage = (uint32_t)get_unsigned(fields, UINT16_MAX);
    record->fate = get_fate(fields);
    record->started = get_time_after(fields, record->arrived);
    record->sent = get_time_after(fields, record->started);
    record->left = get_time_after(fields, record->sent);
    record->marks = (uint8_t)get_optional(fields, UINT8_MAX);
    record->wrong_bit = (uint32_t)get_optional(fields, UINT32_MAX);
    record->repair = (nanos)get_optional(fields, (uint64_t)(record->sent - record->started));
    record->recovery = (nanos)get_optional(fields, (uint64_t)(record->left - record->sent));
}

static void decode_exit(struct fields *fields, struct log_previous place,
                        struct exit_record *record)
{
    record->id = place.id;
    record->time = place.time;
    record->fate = get_fate(fields);
    record->lateness = get_signed(fields);
    record->marks = (uint8_t)get_optional(fields, UINT8_MAX);
    record->wrong_bit = (uint32_t)get_optional(fields, UINT32_MAX);
}

static void decode_hop(struct fields *fields, struct log_previous place, struct hop_record *record)
{
    record->id = place.id;
    record->time = place.time;
    record->hop = (uint32_t)get_unsigned(fields, UINT16_MAX);
    record->transit = (nanos)get_optional(fields, INT64_MAX);
}

static void decode_load(struct fields *fields, struct log_previous place,
                        struct load_record *record)
{
    record->bytes = (uint32_t)place.id;
    record->arrived = place.time;
    record->stage = (uint32_t)get_unsigned(fields, UINT16_MAX);
    record->fate = get_fate(fields);
    record->started = get_time_after(fields, record->arrived);
    record->left = get_time_after(fields, record->started);
}

static void decode_event(struct fields *fields, struct event_record *record)
{
    record->time = get_time_after(fields, 0);
    record->stage = (uint32_t)get_unsigned(fields, UINT16_MAX);
    record->type = (enum stage_event)get_unsigned(fields, STAGE_EVENTS - 1);
    record->number = get_unsigned(fields, UINT64_MAX);
}

static void decode_block(struct fields *fields, struct log_previous place,
                         struct block_record *record)
{
    record->sequence = place.id;
    record->time = place.time;
    record->stage = (uint32_t)get_unsigned(fields, UINT16_MAX);
    record->slot = (uint32_t)get_unsigned(fields, UINT32_MAX);
    record->attempt = (uint32_t)get_unsigned(fields, UINT32_MAX);
    record->bytes = (uint32_t)get_unsigned(fields, UINT32_MAX);
    record->outcome = (enum block_outcome)get_unsigned(fields, BLOCK_OUTCOMES - 1);
}

/* Returns whether the record is one to hand out. */
static bool decode(struct fields *fields, struct log_context *context, struct log_record *record)
{
    if (record->type >= RECORD_TYPES)
        return false;
    struct log_previous *previous = &context->previous[record->type][record->direction];
    switch (record->type) {
    case RECORD_START:
        record->start.wall_clock = get_signed(fields);
        record->start.monotonic_clock = get_signed(fields);
        return true;
    case RECORD_FLOW:
        decode_flow(fields, context);
        return false;
    case RECORD_ENTER:
        decode_enter(fields, context, get_id_and_time(fields, previous), &record->enter);
        decode_enter_options(fields, &record->enter);
        return true;
    case RECORD_HOP_OUT:
    case RECORD_HOP_IN:
        decode_hop(fields, get_id_and_time(fields, previous), &record->hop);
        return true;
    case RECORD_TURN:
        get_id_and_time(fields, previous);
        record->turn = (struct turn_record){previous->id, previous->time};
        return true;
    case RECORD_PIECE:
        decode_piece(fields, &record->piece);
        return true;
    case RECORD_PASS:
        decode_pass(fields, get_id_and_time(fields, previous), &record->pass);
        return true;
    case RECORD_EXIT:
        decode_exit(fields, get_id_and_time(fields, previous), &record->exit);
        return true;
    case RECORD_LOST:
        record->lost.time = get_time_after(fields, 0);
        record->lost.fate = get_fate(fields);
        record->lost.count = get_unsigned(fields, UINT32_MAX);
        return true;
    case RECORD_LOAD:
        decode_load(fields, get_id_and_time(fields, previous), &record->load);
        return true;
    case RECORD_EVENT:
        decode_event(fields, &record->event);
        return true;
    case RECORD_BLOCK:
        decode_block(fields, get_id_and_time(fields, previous), &record->block);
        return true;
    case RECORD_GAP:
        record->gap_records = get_unsigned(fields, INT64_MAX);
        return true;
    case RECORD_END:
        record->end_time = get_time_after(fields, 0);
        return true;
    default:
        return false;
    }
}

static bool stop(struct log_reader *reader, const char *what)
{
    reader->damage = g_strdup_printf("%s at byte %" G_GUINT64_FORMAT, what,
                                     reader->block_offset + reader->position);
    return false;
}

static bool read_block(struct log_reader *reader)
{
    uint8_t header[LOG_BLOCK_HEADER_SIZE];
    if (fread(header, 1, sizeof header, reader->file) < sizeof header)
        return stop(reader, "is cut off");
    size_t length = load_le32(header);
    if (length == 0 || length > LOG_BLOCK_LIMIT)
        return stop(reader, "is damaged");
    size_t got = fread(reader->block, 1, length, reader->file);
    /* A block that was cut off cannot be checked, but its whole records still count. */
    reader->block_is_cut = got < length;
    if (got == length && crc32_z(0, reader->block, length) != load_le32(header + 4))
        return stop(reader, "is damaged");
    reader->block_offset += reader->length + sizeof header;
    reader->length = got;
    reader->position = 0;
    memset(&reader->context, 0, sizeof reader->context);
    return true;
}

bool log_reader_next(struct log_reader *reader, struct log_record *record)
{
    while (!reader->ended && !reader->damage) {
        size_t left = reader->length - reader->position;
        const uint8_t *at = reader->block + reader->position;
        if (left == 0) {
            read_block(reader);
            continue;
        }
        if (left < LOG_RECORD_HEADER_SIZE || left - LOG_RECORD_HEADER_SIZE < at[1])
            return stop(reader, reader->block_is_cut ? "is cut off" : "is damaged");

        struct fields fields = {at + LOG_RECORD_HEADER_SIZE, at + LOG_RECORD_HEADER_SIZE + at[1],
                                true};
        record->type = (enum record_type)(at[0] & ~LOG_DOWNLINK_BIT);
        record->direction = at[0] & LOG_DOWNLINK_BIT ? DOWNLINK : UPLINK;
        bool wanted = decode(&fields, &reader->context, record);
        if (!fields.valid || (record->type == RECORD_END && reader->block_is_cut))
            return stop(reader, "is damaged");
        reader->position += LOG_RECORD_HEADER_SIZE + (size_t)at[1];
        reader->ended = record->type == RECORD_END;
        reader->missing += record->type == RECORD_GAP ? record->gap_records : 0;
        if (wanted)
            return true;
    }
    return false;
}

struct log_reader *log_reader_open(const char *path, GError **error)
{
    g_autoptr(LogReader) reader = g_new0(struct log_reader, 1);
    uint8_t header[LOG_FILE_HEADER_SIZE];
    struct stat status;
    const bool is_special = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
    reader->file = is_special ? NULL : fopen(path, "rbe");
    reader->block_offset = sizeof header;
    if (is_special) {
        reader->damage = g_strdup("is no regular file");
    } else if (!reader->file) {
        reader->damage = g_strdup_printf("cannot be read: %s", g_strerror(errno));
    } else if (fread(header, 1, sizeof header, reader->file) < sizeof header) {
        reader->damage = g_strdup("is cut off before its first record");
    } else if (memcmp(header, LOG_MAGIC, LOG_MAGIC_SIZE) != 0 ||
               load_le32(header + LOG_MAGIC_SIZE) == 0) {
        reader->damage = g_strdup("is not a Squall log");
    } else if (load_le32(header + LOG_MAGIC_SIZE) > LOG_VERSION) {
        (void)fail_input(error, "%s: log format %u needs a newer Squall; this one reads %d", path,
                         load_le32(header + LOG_MAGIC_SIZE), LOG_VERSION);
        return NULL;
    }
    return g_steal_pointer(&reader);
}

void log_reader_close(struct log_reader *reader)
{
    if (reader->file)
        (void)fclose(reader->file);
    g_free(reader->damage);
    g_free(reader);
}

uint64_t log_reader_missing(const struct log_reader *reader)
{
    return reader->missing;
}

const char *log_reader_damage(const struct log_reader *reader)
{
    return reader->damage;
}
