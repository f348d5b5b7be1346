/*
 * Numbers that a scenario takes from a file. A run keeps them in its folder, in a form of their
 * own, so that it needs neither the user's file again nor a second read of a pipe.
 */
#ifndef SQUALL_COMMON_PARAM_SERIES_H
#define SQUALL_COMMON_PARAM_SERIES_H

#include "common/error.h"

#include <stdint.h>

#define SERIES_VERSION 1
#define SERIES_LENGTH_MOST 100000000

struct series {
    char *path;    /* absolute; once stored, relative to the run's folder */
    char *reading; /* what the values are, as a stored file's header says it */
    char *way;     /* how the file was read; NULL for a stored one */
    char *account; /* the same for people; may be NULL */
    int64_t *values;
    size_t count;
};

/* Takes `values`, an array of int64_t. */
struct series *series_new(const char *path, const char *reading, GArray *values);
void series_free(gpointer series);

struct series_reader {
    const char *way; /* differs wherever the result may */
    struct series *(*read)(const char *path, const void *context, GError **error);
    const void *context;
};

/*
 * The one of `loaded` that came from this path in this way; else it is read and added. A file that
 * series_store wrote is taken as it is.
 */
const struct series *series_obtain(GPtrArray *loaded, const char *path,
                                   const struct series_reader *reader, GError **error);
/* Writes `name` in the folder, and makes that the series' path. */
bool series_store(struct series *series, const char *folder, const char *name, GError **error);

#endif
