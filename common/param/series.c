#include "common/param/series.h"

#include "common/bytes.h"
#include "common/io.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <zlib.h>

#define MAGIC "SQUALDAT"
#define READING_SIZE 40

struct header {
    char magic[sizeof MAGIC - 1];
    uint8_t version[4];
    uint8_t checksum[4];
    uint8_t count[8];
    char reading[READING_SIZE];
};

struct series *series_new(const char *path, const char *reading, GArray *values)
{
    struct series *series = g_new(struct series, 1);
    *series = (struct series){.path = g_canonicalize_filename(path, NULL),
                              .reading = g_strdup(reading),
                              .count = values->len};
    series->values = (void *)g_array_free(values, FALSE);
    return series;
}

void series_free(gpointer series)
{
    struct series *own = series;
    g_free(own->path);
    g_free(own->reading);
    g_free(own->way);
    g_free(own->account);
    g_free(own->values);
    g_free(own);
}

static struct series *find(const GPtrArray *loaded, const char *path, const char *way)
{
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    for (guint i = 0; i < loaded->len; i++) {
        struct series *series = g_ptr_array_index(loaded, i);
        if (strcmp(series->path, absolute) == 0 && (!series->way || strcmp(series->way, way) == 0))
            return series;
    }
    return NULL;
}

/* Returns the descriptor, past the header; -1 if this is no stored series. */
static int open_stored(const char *path, struct header *header, size_t *size)
{
    struct stat status;
    if (stat(path, &status) < 0 || !S_ISREG(status.st_mode))
        return -1;
    *size = (size_t)status.st_size;
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool stored = io_read_all(fd, header, sizeof *header) &&
                  memcmp(header->magic, MAGIC, sizeof header->magic) == 0;
    return stored ? io_steal(&fd) : -1;
}

/* Never true of a pipe, which it leaves unread. */
static bool is_stored(const char *path)
{
    struct header header;
    size_t size;
    AUTO_CLOSE int fd = open_stored(path, &header, &size);
    return fd >= 0;
}

static void swap_on_big_endian(struct series *series)
{
    for (size_t i = 0; G_BYTE_ORDER == G_BIG_ENDIAN && i < series->count; i++)
        series->values[i] = GINT64_TO_LE(series->values[i]);
}

static uint32_t checksum_of(const struct series *series)
{
    return (uint32_t)crc32_z(0, (const Bytef *)series->values, series->count * sizeof(int64_t));
}

static bool read_stored(const char *path, struct series *series, GError **error)
{
    struct header header;
    size_t size = 0;
    AUTO_CLOSE int fd = open_stored(path, &header, &size);
    if (fd >= 0 && load_le32(header.version) > SERIES_VERSION)
        return fail_input(error, "%s: data format %u needs a newer Squall; this one reads %d", path,
                          load_le32(header.version), SERIES_VERSION);
    series->count = fd >= 0 ? load_le64(header.count) : 0;
    size_t bytes = series->count * sizeof(int64_t);
    bool whole = series->count > 0 && series->count <= 2 * (size_t)SERIES_LENGTH_MOST + 2 &&
                 size == sizeof header + bytes;
    series->values = whole ? g_try_malloc(bytes) : NULL;
    if (!series->values || !io_read_all(fd, series->values, bytes) ||
        checksum_of(series) != load_le32(header.checksum))
        return fail_input(error, "%s: this stored data is damaged or cut off", path);
    series->reading = g_strndup(header.reading, READING_SIZE);
    swap_on_big_endian(series);
    return true;
}

static struct series *load(const char *path, GError **error)
{
    struct series *series = g_new0(struct series, 1);
    series->path = g_canonicalize_filename(path, NULL);
    if (read_stored(path, series, error))
        return series;
    series_free(series);
    return NULL;
}

const struct series *series_obtain(GPtrArray *loaded, const char *path,
                                   const struct series_reader *reader, GError **error)
{
    struct series *series = find(loaded, path, reader->way);
    if (series)
        return series;
    if (is_stored(path))
        series = load(path, error);
    else if ((series = reader->read(path, reader->context, error)))
        series->way = g_strdup(reader->way);
    if (series)
        g_ptr_array_add(loaded, series);
    return series;
}

bool series_store(struct series *series, const char *folder, const char *name, GError **error)
{
    struct header header = {.magic = MAGIC};
    size_t bytes = series->count * sizeof(int64_t);
    swap_on_big_endian(series);
    store_le32(header.version, SERIES_VERSION);
    store_le32(header.checksum, checksum_of(series));
    store_le64(header.count, series->count);
    g_strlcpy(header.reading, series->reading, sizeof header.reading);

    g_autofree char *path = g_build_filename(folder, name, NULL);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool written = fd >= 0 && io_write_all(fd, &header, sizeof header) == sizeof header &&
                   io_write_all(fd, series->values, bytes) == bytes;
    swap_on_big_endian(series);
    g_free(series->path);
    series->path = g_strdup(name);
    return written || fail_errno(error, "cannot write %s", path);
}
