/* What nodes and the controller tell each other: wire frames, tunnel frames, and reports. */
#include "common/io.h"
#include "common/remote/pinger.h"
#include "common/remote/stream.h"
#include "common/wire.h"
#include "control/analysis/analysis.h"
#include "tests/fuzz/support.h"

#include <sys/socket.h>

static void read_wire(struct input input)
{
    static struct wire_frame frame;
    GError *error = NULL;
    AUTO_CLOSE int peer = -1;
    AUTO_CLOSE int fd = socket_with_chunks(SOCK_STREAM, input, &peer);
    while (check_outcome(wire_receive(fd, &frame, &error), &error)) {
        check_outcome(wire_check_failure(&frame, &error), &error);
        g_strfreev(json_words_value(json_object_get(frame.message, "command")));
        for (size_t i = 0; frame.payload && i < frame.arrival_count; i++)
            check_readable(frame.contents[i].data, frame.contents[i].count);
    }
    wire_frame_clear(&frame);
}

static bool take_frame(struct stream *stream, struct pinger *pinger, const struct frame *frame)
{
    struct clock_exchange exchange;
    if (frame->type == FRAME_PING)
        return pinger_take_ping(pinger, frame, SECOND);
    if (frame->type == FRAME_PONG)
        return pinger_take_pong(pinger, frame, SECOND, &exchange);
    return stream_take(stream, frame);
}

static void read_tunnel(struct input input)
{
    static struct batch incoming;
    static struct batch outgoing;
    struct stream stream;
    struct pinger pinger = {0};
    AUTO_CLOSE int user = stream_open(&stream, 0, input_choose(&input, 3), NULL);
    g_assert_cmpint(user, >=, 0);
    incoming.length = MIN(input.left, sizeof incoming.bytes);
    memcpy(incoming.bytes, input.at, incoming.length);
    size_t offset = 0;
    for (struct frame frame;
         batch_next(&incoming, &offset, &frame) && take_frame(&stream, &pinger, &frame);) {
        outgoing.length = 0;
        stream_deliver(&stream, 0);
        pinger_add(&pinger, &outgoing);
        stream_add_signals(&stream, &outgoing);
        stream_add_data(&stream, &outgoing);
    }
    stream_disconnect(&stream);
    stream_clear(&stream);
}

/* Nodes' reports, hops and clocks, as run.json holds them, through to the verdict. */
static void read_manifest(struct input input)
{
    static struct stored_run *run;
    if (!run)
        run = stored_run_open("tests/samples/1/experiment/point-1/run-1", NULL);
    g_assert_nonnull(run);
    json_t *manifest = json_loadb((const char *)input.at, input.left, 0, NULL);
    if (!manifest)
        return;
    run_report_clear(&run->report);
    json_decref(run->manifest);
    run->manifest = manifest;
    run_report_gather(&run->report, manifest, run->folder);

    GError *error = NULL;
    g_autoptr(Analysis) analysis = analysis_make(run, &error);
    if (!check_outcome(analysis != NULL, &error))
        return;
    g_autoptr(json_t) json = analysis_to_json(analysis, run);
    g_assert_nonnull(json);
    g_free(analysis_describe(analysis, run));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const readers[])(struct input) = {read_wire, read_tunnel, read_manifest};
    struct input input = {data, size};
    const unsigned reader = input_choose(&input, G_N_ELEMENTS(readers));
    readers[reader](input);
    return 0;
}
