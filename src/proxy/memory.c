/*
 * The budget for buffers: whatever the workers have allocated since they started, other than the
 * RAM tier and an allowance for each connection. It is read off the allocator, so no kind of
 * buffer can be forgotten; an evicted object that a slow client is still reading counts too.
 */
#include "worker.h"

#include <brink/log.h>

#define WATCH_MS 20

/* A peak is remembered at least this long. By then the allocator has given its pages back. */
#define PEAK_PERIOD_MS 500

/* For a connection, and on top of that for OpenSSL's and nghttp2's state of an idle one. */
#define CONNECTION_BYTES BRINK_KIB
#define TLS_BYTES (20 * BRINK_KIB)
#define HTTP2_BYTES (40 * BRINK_KIB)

/* What the program itself takes, and each worker's rings, receive buffers and scratch space. */
#define PROGRAM_BYTES (16 * BRINK_MIB)
#define WORKER_BYTES (12 * BRINK_MIB)

static uint64_t sum(const struct brink_stats *stats, size_t offset)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < BRINK_CLASSES; i++)
        total += brink_counter_get((const brink_counter *)((const char *)&stats->of[i] + offset));
    return total;
}

#define SUM(stats, name) sum(stats, offsetof(struct brink_counters, name))

static uint64_t allowance_of(const struct brink_stats *stats)
{
    return SUM(stats, connections) * CONNECTION_BYTES + SUM(stats, tls_connections) * TLS_BYTES +
           SUM(stats, http2_connections) * HTTP2_BYTES;
}

/* One worker's part. It may be negative; only the total means anything. */
static int64_t part_of(const struct brink_worker *worker, uint64_t heap_bytes)
{
    return (int64_t)(heap_bytes - worker->heap_at_start - SUM(worker->stats, ram_bytes) -
                     allowance_of(worker->stats));
}

static int64_t parts_except(const struct brink_proxy *proxy, const struct brink_worker *except)
{
    int64_t total = 0;
    for (unsigned i = 0; i < proxy->config->workers; i++)
        if (!except || i != except->index)
            total += proxy->parts[i].buffers;
    return total;
}

static void note_total(struct brink_worker *worker, int64_t total)
{
    struct brink_part *part = &worker->proxy->parts[worker->index];
    if (worker->loop->now_ms >= worker->period_end_ms) {
        worker->period_end_ms = worker->loop->now_ms + PEAK_PERIOD_MS;
        part->earlier_peak = part->peak;
        part->peak = total;
    } else if (total > part->peak) {
        part->peak = total;
    }
}

static int64_t recent_peak(const struct brink_proxy *proxy)
{
    int64_t most = 0;
    for (unsigned i = 0; i < proxy->config->workers; i++) {
        int64_t peak = proxy->parts[i].peak; /* first, since it moves to the other */
        int64_t earlier_peak = proxy->parts[i].earlier_peak;
        most = MAX(most, MAX(peak, earlier_peak));
    }
    return most;
}

static enum brink_pressure measure(struct brink_worker *worker)
{
    const struct brink_proxy_config *config = worker->proxy->config;
    int64_t own = part_of(worker, brink_heap_meter_read(&worker->heap));
    atomic_store_explicit(&worker->proxy->parts[worker->index].buffers, own, memory_order_relaxed);
    if (worker->others_read_ms != worker->loop->now_ms) {
        worker->others_read_ms = worker->loop->now_ms;
        worker->others_part = parts_except(worker->proxy, worker);
    }
    int64_t used = own + worker->others_part,
            budget = (int64_t)config->buffer_memory * config->workers;
    note_total(worker, used);
    worker->loop->short_of_memory = used >= budget;
    return used >= budget           ? BRINK_PRESSURE_FULL
           : used >= budget / 4 * 3 ? BRINK_PRESSURE_HIGH
                                    : BRINK_PRESSURE_NONE;
}

bool brink_worker_sheds(struct brink_worker *worker, enum brink_pressure from)
{
    if (measure(worker) < from)
        return false;
    brink_counter_add(&brink_worker_counters(worker)->shed, 1);
    if (brink_log_due(&worker->next_log_ms, worker->loop->now_ms))
        brink_log("shedding load: the buffers are near their limit, buffer-memory");
    return true;
}

static void watch(struct brink_timer *timer)
{
    struct brink_worker *worker = BRINK_CONTAINER(timer, struct brink_worker, memory_timer);
    measure(worker);
    brink_loop_after(worker->loop, timer, WATCH_MS);
}

void brink_worker_watch_memory(struct brink_worker *worker)
{
    brink_heap_meter_init(&worker->heap);
    worker->heap_at_start = brink_heap_meter_read(&worker->heap);
    worker->memory_timer.fire = watch;
    watch(&worker->memory_timer);
}

struct brink_memory brink_proxy_memory(const struct brink_proxy *proxy)
{
    const struct brink_proxy_config *config = proxy->config;
    struct brink_memory memory = {
        .resident = brink_resident_bytes(),
        .ram = brink_store_ram(proxy->store),
        .fixed = PROGRAM_BYTES + config->workers * WORKER_BYTES + brink_limits_size(config),
        .buffers = (uint64_t)MAX(parts_except(proxy, NULL), 0),
    };
    uint64_t peak = (uint64_t)recent_peak(proxy);
    memory.buffers_peak = MAX(memory.buffers, peak);
    for (unsigned i = 0; i < config->workers; i++)
        memory.fixed += SUM(&proxy->stats[i], disk_memory_bytes) +
                        SUM(&proxy->stats[i], policy_bytes) + SUM(&proxy->stats[i], monitor_bytes) +
                        SUM(&proxy->stats[i], footprint_bytes);
    for (unsigned i = 0; i < config->workers; i++)
        memory.connections += allowance_of(&proxy->stats[i]);
    uint64_t largest_allowance =
        CONNECTION_BYTES + (proxy->tls ? TLS_BYTES : 0) + (config->http1_only ? 0 : HTTP2_BYTES);
    memory.limit = memory.ram + memory.fixed + config->max_connections * largest_allowance +
                   config->workers * config->buffer_memory;
    return memory;
}
