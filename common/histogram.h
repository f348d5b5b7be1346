/* Percentiles of non-negative times in fixed memory. */
#ifndef SQUALL_COMMON_HISTOGRAM_H
#define SQUALL_COMMON_HISTOGRAM_H

#include "common/nanos.h"

#include <glib.h>

/* Each power of two has 2^HISTOGRAM_BITS bins. */
#define HISTOGRAM_BITS 10
#define HISTOGRAM_BINS ((size_t)(64 - HISTOGRAM_BITS) << HISTOGRAM_BITS)

struct histogram {
    uint64_t count;
    nanos least;
    nanos most;
    struct histogram_bin {
        uint64_t count;
        nanos most;
    } bins[HISTOGRAM_BINS];
};

struct spread {
    uint64_t count;
    nanos min, p50, p99, max;
};

/* Free it with g_free. Only the pages in use take memory. */
struct histogram *histogram_new(void);

static inline size_t histogram_bin_of(nanos value)
{
    int shift = 63 - __builtin_clzll((uint64_t)value | 1U << HISTOGRAM_BITS) - HISTOGRAM_BITS;
    return ((size_t)shift << HISTOGRAM_BITS) + (size_t)(value >> shift);
}

static inline void histogram_add(struct histogram *histogram, nanos value)
{
    struct histogram_bin *bin = &histogram->bins[histogram_bin_of(value)];
    bin->count++;
    bin->most = nanos_max(bin->most, value);
    histogram->count++;
    histogram->least = nanos_min(histogram->least, value);
    histogram->most = nanos_max(histogram->most, value);
}

void histogram_merge(struct histogram *sum, const struct histogram *part);

/* For another process of this build: the least value, then the bins that are in use. */
void histogram_pack(const struct histogram *histogram, GByteArray *out);
/* NULL unless the bytes are such, and hold a value. */
struct histogram *histogram_unpack(const GByteArray *bytes);

/* Each percentile is a value that occurred, at most 0.1% above the one of nearest rank. */
struct spread histogram_spread(const struct histogram *histogram);

#endif
