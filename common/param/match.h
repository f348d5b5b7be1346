/* Parameters that pick things out: sets of numbers, and address prefixes. */
#ifndef SQUALL_COMMON_PARAM_MATCH_H
#define SQUALL_COMMON_PARAM_MATCH_H

#include "common/param/param.h"

/* "3, 7, 10-20". Empty for the parameter's keyword. */
struct number_set {
    const struct number_range {
        int64_t first;
        int64_t last;
    } * ranges; /* in order, and apart */
    size_t count;
};

/* "10.0.0.0/8" or one address. The version is 0 for the parameter's keyword. */
struct prefix {
    uint8_t version;
    uint8_t bits;
    uint8_t address[16];
};

extern const struct param_type param_number_set, param_prefix;

bool number_set_contains(const struct number_set *set, int64_t number);
bool prefix_contains(const struct prefix *prefix, uint8_t version, const uint8_t address[16]);

#endif
