/* Makes arrivals of a capture: the client's packets, in order of time, and no larger than the MTU.
 */
#ifndef SQUALL_CONTROL_CAPTURE_ARRIVALS_H
#define SQUALL_CONTROL_CAPTURE_ARRIVALS_H

#include "common/text_file.h"
#include "common/wire.h"

struct capture_arrivals;

/* All but `clients`, which may be NULL, must outlive the result. */
struct capture_arrivals *capture_arrivals_open(const char *path, struct text_file *source,
                                               const struct general_params *scenario,
                                               char *const *clients, GError **error);
void capture_arrivals_close(struct capture_arrivals *capture);

/* Fills an empty frame from wire_packets_new. Times count from the first. A count of 0 is the end.
 */
bool capture_arrivals_read(struct capture_arrivals *capture, GByteArray *frame, size_t *count,
                           GError **error);
/* The time of the last one that was read. */
nanos capture_arrivals_latest(const struct capture_arrivals *capture);

/* After the end: appends a line for each thing that was inferred, skipped or changed. */
void capture_arrivals_report(const struct capture_arrivals *capture, GPtrArray *notes);

#endif
