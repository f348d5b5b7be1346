#include "node/host/workload/score.h"

#include "common/io.h"
#include "common/node_report.h"

#include <fcntl.h>
#include <unistd.h>

#define RESERVE_PER_WORKLOAD 1024

struct score *scores_new(size_t count)
{
    struct score *scores = g_new(struct score, count);
    for (size_t i = 0; i < count; i++)
        scores[i] = (struct score){.first_start = NEVER};
    return scores;
}

void scores_free(struct score *scores, size_t count)
{
    for (size_t i = 0; i < count; i++)
        score_clear(&scores[i]);
    g_free(scores);
}

bool scores_have_failure(const struct score *scores, size_t count)
{
    bool has_failure = false;
    for (size_t i = 0; i < count; i++)
        has_failure |= scores[i].failure != NULL;
    return has_failure;
}

void score_clear(struct score *score)
{
    g_free(score->failure);
    g_free(score->times);
}

void score_fail(struct score *score, const char *failure)
{
    if (score->failure && strcmp(score->failure, failure) <= 0)
        return;
    g_free(score->failure);
    score->failure = g_strdup(failure);
}

void score_take_bytes(struct score *score, size_t count, nanos now)
{
    score->bytes += count;
    score->last_end = nanos_max(score->last_end, now);
}

void score_take_time(struct score *score, nanos time)
{
    if (!score->times)
        score->times = histogram_new();
    /* Two nodes' clocks may disagree by a little. */
    time = nanos_max(time, 0);
    histogram_add(score->times, time);
    score->time_sum += (uint64_t)time;
    score->received++;
}

void score_merge(struct score *sum, const struct score *part)
{
    sum->first_start = nanos_min(sum->first_start, part->first_start);
    sum->last_end = nanos_max(sum->last_end, part->last_end);
    sum->bytes += part->bytes;
    sum->sent += part->sent;
    sum->received += part->received;
    sum->finished += part->finished;
    sum->time_sum += part->time_sum;
    if (part->failure)
        score_fail(sum, part->failure);
    if (part->times && !sum->times)
        sum->times = histogram_new();
    if (part->times)
        histogram_merge(sum->times, part->times);
}

static json_t *score_to_json(const struct score *score)
{
    json_t *json = json_pack("{sI sI sI sI sI so}", "last_end_ns", (json_int_t)score->last_end,
                             "bytes", (json_int_t)score->bytes, "sent", (json_int_t)score->sent,
                             "received", (json_int_t)score->received, "finished",
                             (json_int_t)score->finished, "failure", json_readable(score->failure));
    if (score->first_start != NEVER)
        json_object_set_new(json, "first_start_ns", json_integer(score->first_start));
    if (score->times) {
        const struct spread times = histogram_spread(score->times);
        json_object_set_new(json, "times_ns",
                            json_pack("{sf sI sI sI sI}", "mean",
                                      (double)score->time_sum / (double)times.count, "min",
                                      (json_int_t)times.min, "p50", (json_int_t)times.p50, "p99",
                                      (json_int_t)times.p99, "max", (json_int_t)times.max));
    }
    return json;
}

/* Over what the file holds, and so in the room that it has. */
static bool store(const struct host_plan *plan, enum side side, const char *text, GError **error)
{
    g_autofree char *path = host_plan_file(plan, side, WORKLOAD_SCORES_FILE);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    const size_t length = strlen(text);
    if (fd < 0 || io_write_all(fd, text, length) < length || ftruncate(fd, (off_t)length) < 0)
        return fail_errno(error, "cannot write %s", path);
    return true;
}

bool scores_reserve(const struct host_plan *plan, enum side side, GError **error)
{
    g_autofree char *blank = g_strnfill(plan->scenario->workload_count * RESERVE_PER_WORKLOAD, ' ');
    return store(plan, side, blank, error);
}

void scores_write(const struct score *scores, const struct host_plan *plan, enum side side)
{
    g_autoptr(json_t) json = json_object();
    for (size_t i = 0; i < plan->scenario->workload_count; i++)
        json_object_set_new(json, plan->scenario->workloads[i].name, score_to_json(&scores[i]));
    g_autofree char *text = json_dumps(json, JSON_INDENT(2));
    g_autoptr(GError) error = NULL;
    if (!store(plan, side, text, &error) && plan->last_notes)
        g_ptr_array_add(plan->last_notes, g_strdup(error->message));
}
