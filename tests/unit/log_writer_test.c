#include "node/service/log_writer.h"

#include "common/io.h"
#include "common/log/reader.h"
#include "tests/unit/support.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define BUFFER (256 << 10)
#define NO_LIMIT PARAM_KEYWORD
/* Several times what the buffer and a pipe hold together. */
#define RECORDS 200000

static struct log_writer *start(int fd, int64_t size_limit, bool may_wait)
{
    g_autoptr(GError) error = NULL;
    assert_that(fd >= 0, "no descriptor: %s", g_strerror(errno));
    struct log_params params = {LOG_STAGES, size_limit, BUFFER};
    struct log_writer *writer = log_writer_create(fd, &params, may_wait, &error);
    assert_ok(writer, error);
    return writer;
}

static void produce(struct log_writer *writer, uint64_t count)
{
    for (uint64_t id = 0; id < count; id++) {
        struct exit_record record = {id, (nanos)id * MILLISECOND, 0, FATE_DELIVERED};
        uint8_t *at = log_writer_reserve(writer);
        if (at)
            log_writer_commit(writer,
                              log_encode_exit(at, log_writer_context(writer), UPLINK, &record));
    }
}

static void *finish(void *writer)
{
    struct node_report *report = g_new0(struct node_report, 1);
    log_writer_finish(writer, SECOND, report);
    return report;
}

/* Where the disk may be waited for, nothing depends on how the threads are scheduled. */
static struct node_report *write_log(const char *path, int64_t size_limit)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    struct log_writer *writer = start(fd, size_limit, true);
    produce(writer, RECORDS);
    return finish(writer);
}

struct contents {
    uint64_t records;
    uint64_t in_gaps;
    bool ended;
};

/* Each record must be the next one produced, but for those that a gap has told of. */
static struct contents read_log(const char *path)
{
    g_autoptr(LogReader) reader = log_reader_open(path, NULL);
    struct contents contents = {0};
    for (struct log_record record; log_reader_next(reader, &record);) {
        if (record.type == RECORD_GAP)
            contents.in_gaps += record.gap_records;
        if (record.type != RECORD_EXIT)
            continue;
        assert_int_equal(record.exit.id, contents.records++ + contents.in_gaps);
        assert_int_equal(record.exit.time, (nanos)record.exit.id * MILLISECOND);
    }
    contents.ended = !log_reader_damage(reader);
    return contents;
}

static void assert_all_accounted_for(struct contents contents, const struct node_report *report)
{
    assert_int_equal(contents.records + report->unlogged_records, RECORDS);
    assert_int_equal(contents.ended, !report->log_cut_short);
    if (contents.ended)
        assert_int_equal(contents.in_gaps, report->unlogged_records);
}

static void a_writer_that_may_wait_loses_nothing(void **state G_GNUC_UNUSED)
{
    g_autofree struct node_report *report = write_log("whole", NO_LIMIT);
    assert_all_accounted_for(read_log("whole"), report);
    assert_int_equal(report->unlogged_records, 0);
    assert_null(report->unlogged_cause);
}

static void a_blocked_disk_never_blocks_the_producer(void **state G_GNUC_UNUSED)
{
    int ends[2];
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    assert_true(fcntl(ends[1], F_SETPIPE_SZ, 4096) > 0);
    struct log_writer *writer = start(ends[1], NO_LIMIT, false);
    /* Nothing reads the pipe until this has returned. */
    produce(writer, RECORDS);

    GThread *finisher = g_thread_new("finish", finish, writer);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", ends[0]);
    /* The reader takes only regular files. */
    g_autofree char *bytes = NULL;
    gsize length;
    assert_true(g_file_get_contents(path, &bytes, &length, NULL));
    assert_true(g_file_set_contents("drained", bytes, (gssize)length, NULL));
    struct contents contents = read_log("drained");
    g_autofree struct node_report *report = g_thread_join(finisher);
    close(ends[0]);
    assert_all_accounted_for(contents, report);
    assert_true(contents.ended);
    assert_between(contents.records, 1, RECORDS - 1);
    assert_contains(report->unlogged_cause, "too slow");
}

static void a_flush_sends_a_block_that_is_not_full(void **state G_GNUC_UNUSED)
{
    int ends[2];
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    struct log_writer *writer = start(ends[1], NO_LIMIT, false);
    produce(writer, 1);
    assert_true(log_writer_flush(writer));
    uint8_t bytes[LOG_FILE_HEADER_SIZE + LOG_BLOCK_HEADER_SIZE + 1];
    assert_true(io_read_all(ends[0], bytes, sizeof bytes));
    assert_int_equal(bytes[sizeof bytes - 1], RECORD_EXIT);
    g_free(finish(writer));
    close(ends[0]);
}

static void the_size_limit_holds_and_the_log_still_ends(void **state G_GNUC_UNUSED)
{
    static const int64_t limits[] = {1024, 65535, 65536, 66000, 1000000};
    for (size_t i = 0; i < G_N_ELEMENTS(limits); i++) {
        g_autofree struct node_report *report = write_log("capped", limits[i]);
        struct stat status;
        assert_int_equal(stat("capped", &status), 0);
        assert_between(status.st_size, limits[i] - 1000, limits[i]);
        assert_all_accounted_for(read_log("capped"), report);
        assert_false(report->log_cut_short);
        assert_contains(report->unlogged_cause, "log.size_limit");
    }
}

static void a_full_disk_is_reported(void **state G_GNUC_UNUSED)
{
    struct log_writer *writer = start(open("/dev/full", O_WRONLY | O_CLOEXEC), NO_LIMIT, false);
    produce(writer, RECORDS);
    g_autofree struct node_report *report = finish(writer);
    assert_all_accounted_for((struct contents){0}, report);
    assert_contains(report->unlogged_cause, g_strerror(ENOSPC));
}

static void a_disk_that_fills_within_a_block_keeps_the_count_exact(void **state G_GNUC_UNUSED)
{
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){100003, usual.rlim_max}), 0);
    g_autofree struct node_report *report = write_log("filled", NO_LIMIT);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_all_accounted_for(read_log("filled"), report);
    assert_true(report->log_cut_short);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_writer_that_may_wait_loses_nothing),
        cmocka_unit_test(a_blocked_disk_never_blocks_the_producer),
        cmocka_unit_test(a_flush_sends_a_block_that_is_not_full),
        cmocka_unit_test(the_size_limit_holds_and_the_log_still_ends),
        cmocka_unit_test(a_full_disk_is_reported),
        cmocka_unit_test(a_disk_that_fills_within_a_block_keeps_the_count_exact),
    };
    return run_in_scratch_folder(tests);
}
