#include "common/histogram.h"

/* So that the sum over all ranks, times a percentage, still fits. */
#define PACKED_COUNT_MOST (UINT64_C(1) << 44)

struct histogram *histogram_new(void)
{
    struct histogram *histogram = g_new0(struct histogram, 1);
    histogram->least = NEVER;
    return histogram;
}

void histogram_merge(struct histogram *sum, const struct histogram *part)
{
    for (size_t i = histogram_bin_of(part->least);
         part->count > 0 && i <= histogram_bin_of(part->most); i++) {
        sum->bins[i].count += part->bins[i].count;
        sum->bins[i].most = nanos_max(sum->bins[i].most, part->bins[i].most);
    }
    sum->count += part->count;
    sum->least = nanos_min(sum->least, part->least);
    sum->most = nanos_max(sum->most, part->most);
}

void histogram_pack(const struct histogram *histogram, GByteArray *out)
{
    g_byte_array_append(out, (const guint8 *)&histogram->least, sizeof histogram->least);
    for (size_t i = histogram_bin_of(histogram->least); i <= histogram_bin_of(histogram->most);
         i++) {
        if (histogram->bins[i].count > 0)
            g_byte_array_append(out, (const guint8 *)&histogram->bins[i], sizeof *histogram->bins);
    }
}

struct histogram *histogram_unpack(const GByteArray *bytes)
{
    nanos least;
    struct histogram_bin bin;
    if (bytes->len <= sizeof least || (bytes->len - sizeof least) % sizeof bin != 0)
        return NULL;
    memcpy(&least, bytes->data, sizeof least);
    g_autofree struct histogram *histogram = histogram_new();
    for (size_t at = sizeof least; at < bytes->len; at += sizeof bin) {
        memcpy(&bin, bytes->data + at, sizeof bin);
        if (least < 0 || bin.most < least || bin.count == 0 ||
            bin.count > PACKED_COUNT_MOST - histogram->count)
            return NULL;
        histogram_add(histogram, bin.most);
        histogram->bins[histogram_bin_of(bin.most)].count += bin.count - 1;
        histogram->count += bin.count - 1;
    }
    histogram->least = least;
    return g_steal_pointer(&histogram);
}

static nanos percentile(const struct histogram *histogram, uint64_t percent)
{
    uint64_t rank = (histogram->count * percent + 99) / 100;
    size_t index = histogram_bin_of(histogram->least);
    for (uint64_t seen = histogram->bins[index].count; seen < rank;)
        seen += histogram->bins[++index].count;
    return histogram->bins[index].most;
}

struct spread histogram_spread(const struct histogram *histogram)
{
    if (histogram->count == 0)
        return (struct spread){0};
    return (struct spread){histogram->count, histogram->least, percentile(histogram, 50),
                           percentile(histogram, 99), histogram->most};
}
