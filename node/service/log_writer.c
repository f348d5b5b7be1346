#include "node/service/log_writer.h"

#include "common/io.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/mman.h>

#define BLOCK_SIZE ((size_t)64 << 10)
/* Always kept free, within a block and under the size limit, for the closing records. */
#define CLOSING_ROOM ((size_t)64)

struct block {
    size_t length; /* of its records */
    uint64_t records;
    uint8_t bytes[BLOCK_SIZE - 16];
};

struct log_writer {
    struct block *blocks;
    size_t block_count;
    int fd;
    pthread_t thread;
    sem_t filled; /* one more post than there are blocks ends the thread */
    sem_t vacant;
    atomic_size_t handed_over;

    /* The packet thread's. */
    bool may_wait;
    struct block *current; /* NULL until there is a record for it */
    uint8_t *at;
    uint8_t *last_start; /* a record may start up to here */
    struct log_context context;
    uint64_t room; /* under the size limit */
    bool at_limit;
    uint64_t unlogged;
    uint64_t unlogged_in_gaps; /* that a gap record has told of */

    /* The writing thread's. */
    int disk_error;
    uint64_t unwritten;
};

static void wait_for(sem_t *semaphore)
{
    while (sem_wait(semaphore) < 0)
        g_assert(errno == EINTR);
}

static uint64_t whole_records(const struct block *block, size_t written)
{
    uint64_t count = 0;
    for (size_t at = LOG_BLOCK_HEADER_SIZE; at + LOG_RECORD_HEADER_SIZE <= written;) {
        bool counted = block->bytes[at] != RECORD_FLOW && block->bytes[at] != RECORD_GAP;
        at += LOG_RECORD_HEADER_SIZE + (size_t)block->bytes[at + 1];
        count += counted && at <= written;
    }
    return count;
}

static void write_out(struct log_writer *writer, const void *bytes, size_t length, size_t *written)
{
    *written = writer->disk_error ? 0 : io_write_all(writer->fd, bytes, length);
    if (*written < length && !writer->disk_error)
        writer->disk_error = errno ? errno : EIO;
}

static void *write_blocks(void *context)
{
    struct log_writer *writer = context;
    size_t written;
    uint8_t header[LOG_FILE_HEADER_SIZE];
    log_encode_file_header(header);
    write_out(writer, header, sizeof header, &written);
    for (size_t next = 0;; next++) {
        wait_for(&writer->filled);
        if (next == atomic_load(&writer->handed_over))
            return NULL;
        struct block *block = &writer->blocks[next % writer->block_count];
        log_seal_block(block->bytes, block->length);
        write_out(writer, block->bytes, LOG_BLOCK_HEADER_SIZE + block->length, &written);
        if (writer->disk_error)
            writer->unwritten +=
                block->records - MIN(whole_records(block, written), block->records);
        sem_post(&writer->vacant);
    }
}

struct log_writer *log_writer_create(int fd, const struct log_params *params, bool may_wait,
                                     GError **error)
{
    g_autofree struct log_writer *writer = g_new0(struct log_writer, 1);
    writer->fd = fd;
    writer->may_wait = may_wait;
    writer->room = (uint64_t)params->size_limit - LOG_FILE_HEADER_SIZE - CLOSING_ROOM;
    writer->block_count = (size_t)params->buffer / sizeof(struct block);
    size_t size = writer->block_count * sizeof(struct block);
    writer->blocks = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    sem_init(&writer->filled, 0, 0);
    sem_init(&writer->vacant, 0, (unsigned)writer->block_count);
    if (writer->blocks != MAP_FAILED) {
        errno = pthread_create(&writer->thread, NULL, write_blocks, writer);
        if (errno == 0)
            return g_steal_pointer(&writer);
        munmap(writer->blocks, size);
    }
    (void)fail_errno(error, "cannot set up the log's buffer");
    io_close(&fd);
    return NULL;
}

static void hand_over(struct log_writer *writer)
{
    struct block *block = g_steal_pointer(&writer->current);
    size_t size = (size_t)(writer->at - block->bytes);
    block->length = size - LOG_BLOCK_HEADER_SIZE;
    writer->room -= MIN(size, writer->room);
    atomic_fetch_add(&writer->handed_over, 1);
    sem_post(&writer->filled);
}

static bool open_block(struct log_writer *writer, bool wait)
{
    if (wait)
        wait_for(&writer->vacant);
    else if (sem_trywait(&writer->vacant) < 0)
        return false;
    struct block *block = &writer->blocks[atomic_load(&writer->handed_over) % writer->block_count];
    size_t usable = MIN(sizeof block->bytes - CLOSING_ROOM, writer->room);
    block->records = 0;
    writer->current = block;
    writer->at = block->bytes + LOG_BLOCK_HEADER_SIZE;
    writer->last_start = block->bytes + usable - MIN(usable, LOG_ENCODED_MOST);
    memset(&writer->context, 0, sizeof writer->context);
    if (writer->unlogged > writer->unlogged_in_gaps)
        writer->at = log_encode_gap(writer->at, writer->unlogged - writer->unlogged_in_gaps);
    writer->unlogged_in_gaps = writer->unlogged;
    return true;
}

static uint8_t *reserve_in_new_block(struct log_writer *writer)
{
    if (writer->current)
        hand_over(writer);
    writer->at_limit = writer->room < LOG_ENCODED_MOST + CLOSING_ROOM;
    if (!writer->at_limit && open_block(writer, writer->may_wait))
        return writer->at;
    writer->unlogged++;
    return NULL;
}

uint8_t *log_writer_reserve(struct log_writer *writer)
{
    if (writer->current && writer->at <= writer->last_start)
        return writer->at;
    return reserve_in_new_block(writer);
}

void log_writer_commit(struct log_writer *writer, uint8_t *end)
{
    writer->at = end;
    writer->current->records++;
}

struct log_context *log_writer_context(struct log_writer *writer)
{
    return &writer->context;
}

bool log_writer_flush(struct log_writer *writer)
{
    /* A block that goes part full is lost to the buffer, just when a slow disk needs it most. */
    int vacant = 0;
    sem_getvalue(&writer->vacant, &vacant);
    if (writer->current && (size_t)vacant == writer->block_count - 1)
        hand_over(writer);
    return !writer->current;
}

void log_writer_finish(struct log_writer *writer, nanos time, struct node_report *report)
{
    if (!writer->current)
        open_block(writer, true);
    writer->at = log_encode_end(writer->at, time);
    hand_over(writer);
    sem_post(&writer->filled);
    pthread_join(writer->thread, NULL);

    report->unlogged_records = writer->unlogged + writer->unwritten;
    report->log_cut_short = writer->disk_error != 0;
    if (writer->disk_error)
        report->unlogged_cause = g_strerror(writer->disk_error);
    else if (writer->at_limit)
        report->unlogged_cause = "the log reached log.size_limit";
    else if (writer->unlogged > 0)
        report->unlogged_cause = "the disk was too slow for log.buffer to bridge";

    io_close(&writer->fd);
    munmap(writer->blocks, writer->block_count * sizeof(struct block));
    sem_destroy(&writer->filled);
    sem_destroy(&writer->vacant);
    g_free(writer);
}
