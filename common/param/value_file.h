/* A file with one time, size or rate on each line. */
#ifndef SQUALL_COMMON_PARAM_VALUE_FILE_H
#define SQUALL_COMMON_PARAM_VALUE_FILE_H

#include "common/param/param.h"
#include "common/param/series.h"

/* `request` is "NAME", or "NAME, UNIT" for bare numbers. The context owns the result. */
const struct series *value_file_load(const char *request, enum quantity_kind kind, int64_t most,
                                     const struct param_context *context, GError **error);

#endif
