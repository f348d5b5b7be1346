/*
 * A run's logs, through analyze and export. The input is a choice of a stored run and of what to do
 * with it, and then logs, one after the other, in place of that run's own.
 */
#include "common/bytes.h"
#include "common/log/encode.h"
#include "control/analysis/analysis.h"
#include "control/analysis/packet_way.h"
#include "control/export/formats.h"
#include "tests/fuzz/support.h"

#define LOGS_MOST 4
#define DISK_BYTES 16384
#define CHOICE_BYTES 2
#define FIELD_BYTES_MOST 10

static struct stored_run *choose_run(struct input *input)
{
    static const char *const folders[] = {"tests/samples/1/experiment/point-1/run-1",
                                          "tests/samples/1/nodes", "tests/samples/1/ranks"};
    static struct stored_run *runs[G_N_ELEMENTS(folders)];
    const unsigned choice = input_choose(input, G_N_ELEMENTS(folders));
    if (!runs[choice])
        runs[choice] = stored_run_open(folders[choice], NULL);
    g_assert_nonnull(runs[choice]);
    runs[choice]->scenario->general.log.level = LOG_BLOCKS;
    return runs[choice];
}

/* Puts the checksums right. The last block takes all that is left. */
static void seal(uint8_t *log, size_t size)
{
    for (size_t at = LOG_FILE_HEADER_SIZE; at + LOG_BLOCK_HEADER_SIZE < size;) {
        const size_t left = size - at - LOG_BLOCK_HEADER_SIZE;
        size_t length = load_le32(log + at);
        if (length > LOG_BLOCK_LIMIT)
            return;
        if (length + LOG_BLOCK_HEADER_SIZE >= left)
            length = left;
        log_seal_block(log + at, length);
        at += LOG_BLOCK_HEADER_SIZE + length;
    }
}

static void replace_logs(const struct stored_run *run, struct input input)
{
    g_ptr_array_set_size(run->log_paths, 0);
    for (char name[] = "0"; input.left > 0 && run->log_paths->len < LOGS_MOST; name[0]++) {
        const uint8_t *next = memmem(input.at + 1, input.left - 1, LOG_MAGIC, LOG_MAGIC_SIZE);
        const struct input log = input_take(&input, next ? (size_t)(next - input.at) : input.left);
        g_autofree uint8_t *bytes = g_memdup2(log.at, log.left);
        seal(bytes, log.left);
        g_ptr_array_add(run->log_paths,
                        g_strdup(scratch_write(name, (struct input){bytes, log.left})));
    }
    g_ptr_array_add(run->log_paths, NULL);
}

static bool analyze(const struct stored_run *run, GError **error)
{
    g_autoptr(Analysis) analysis = analysis_make(run, error);
    if (!analysis)
        return false;
    g_autoptr(json_t) json = analysis_to_json(analysis, run);
    g_assert_nonnull(json);
    g_free(analysis_describe(analysis, run));
    return true;
}

static bool follow_packet(const struct stored_run *run, GError **error)
{
    g_autoptr(PacketWay) way = packet_way_find(run, 2, error);
    if (!way)
        return false;
    g_autoptr(json_t) json = packet_way_to_json(way);
    g_assert_nonnull(json);
    g_free(packet_way_describe(way));
    return true;
}

static void check_note(const char *text)
{
    g_assert_cmpstr(text, !=, "");
}

static const struct export_choice {
    bool (*write)(const struct export_job *job, GError **error);
    const char *place;
} exports[] = {{export_csv},  {export_events},        {export_blocks},
               {export_pcap}, {export_pcap, "radio"}, {export_mahimahi}};

static bool write_export(const struct stored_run *run, const struct export_choice *choice,
                         GError **error)
{
    g_autoptr(RunLog) reader = stored_run_open_log(run, error);
    /* A small log can tell of years of opportunities, so that export soon meets a full disk. */
    FILE *out = choice->write == export_mahimahi ? fmemopen(NULL, DISK_BYTES, "w")
                                                 : fopen("/dev/null", "we");
    const struct export_job job = {reader, run->scenario, out, run, check_note, choice->place};
    const bool written = reader && choice->write(&job, error);
    (void)fclose(out);
    return written;
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t size_most);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_most, unsigned seed);

struct spot {
    uint8_t *block;
    uint8_t *record; /* NULL if there is none */
};

static struct spot pick_record(uint8_t *at, const uint8_t *end, GRand *random)
{
    struct spot picked = {0};
    for (int seen = 0; end - at > LOG_FILE_HEADER_SIZE;) {
        if (memcmp(at, LOG_MAGIC, LOG_MAGIC_SIZE) == 0) {
            at += LOG_FILE_HEADER_SIZE;
            continue;
        }
        uint8_t *record = at + LOG_BLOCK_HEADER_SIZE;
        uint8_t *next = record + MIN(load_le32(at), (size_t)(end - record));
        for (; next - record > LOG_RECORD_HEADER_SIZE &&
               next - record >= LOG_RECORD_HEADER_SIZE + record[1];
             record += LOG_RECORD_HEADER_SIZE + record[1]) {
            if (record[1] > 0 && g_rand_int_range(random, 0, ++seen) == 0)
                picked = (struct spot){at, record};
        }
        at = next;
    }
    return picked;
}

/* Gives one field of a record a value near a power of two, and mends the lengths around it. */
static size_t change_field(uint8_t *data, size_t size, GRand *random)
{
    const struct spot spot = pick_record(data + CHOICE_BYTES, data + size, random);
    if (!spot.record)
        return size;
    uint8_t *first = spot.record + LOG_RECORD_HEADER_SIZE;
    uint8_t *start = first + g_rand_int_range(random, 0, spot.record[1]);
    uint8_t *end = start + 1;
    while (start > first && start[-1] >= 0x80)
        start--;
    while (end < first + spot.record[1] && end[-1] >= 0x80)
        end++;
    const int bits = g_rand_int_range(random, g_rand_boolean(random) ? 0 : 61, 64);
    uint64_t value = (UINT64_C(2) << bits) - (uint64_t)g_rand_int_range(random, 0, 5);
    uint8_t field[FIELD_BYTES_MOST];
    size_t length = 0;
    for (; length == 0 || value > 0; value >>= 7)
        field[length++] = (uint8_t)(value >= 0x80 ? value | 0x80 : value);
    const size_t growth = length - (size_t)(end - start);
    memmove(start + length, end, (size_t)(data + size - end));
    memcpy(start, field, length);
    spot.record[1] = (uint8_t)(spot.record[1] + growth);
    store_le32(spot.block, (uint32_t)(load_le32(spot.block) + growth));
    return size + growth;
}

/* Changes to bytes alone hardly ever make a record that is valid and yet extreme. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_most, unsigned seed)
{
    if (seed % 3 == 0 || size < CHOICE_BYTES || size + FIELD_BYTES_MOST > size_most)
        return LLVMFuzzerMutate(data, size, size_most);
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    return change_field(data, size, random);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    const struct stored_run *run = choose_run(&input);
    const unsigned action = input_choose(&input, 2 + G_N_ELEMENTS(exports));
    if (input.left == 0)
        return 0;
    replace_logs(run, input);
    GError *error = NULL;
    if (action < 2)
        check_outcome(action == 0 ? analyze(run, &error) : follow_packet(run, &error), &error);
    else
        check_outcome(write_export(run, &exports[action - 2], &error), &error);
    return 0;
}
