#include "metrics.h"

#include "line.h"
#include "report.h"
#include "snapshot.h"

#include <inttypes.h>

/* In microseconds. */
static const uint64_t latency_bounds[] = {
    10,    25,    50,     100,    250,    500,     1000,    2500,    5000,     10000,
    25000, 50000, 100000, 250000, 500000, 1000000, 2500000, 5000000, 10000000, 30000000};

struct brink_label brink_metric_name(const struct brink_counter_info *info)
{
    struct brink_label name;
    snprintf(name.text, sizeof(name.text), "brink_%s%s", info->name,
             info->is_level ? "" : "_total");
    return name;
}

static void declare(struct brink_buf *out, const char *name, const char *type, const char *help)
{
    brink_buf_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void gauge(struct brink_buf *out, const char *name, const char *help, json_int_t value)
{
    declare(out, name, "gauge", help);
    brink_buf_printf(out, "%s %lld\n", name, value);
}

static void write_counter(struct brink_buf *out, const struct brink_counter_info *info,
                          const struct brink_snapshot *snapshot)
{
    struct brink_label name = brink_metric_name(info);
    declare(out, name.text, info->is_level ? "gauge" : "counter", info->help);
    for (unsigned i = 0; info->by_class && i < BRINK_CLASSES; i++)
        brink_buf_printf(out, "%s{class=\"%s\"} %" PRIu64 "\n", name.text, brink_class_name(i),
                         brink_counter_get(brink_counter_at(&snapshot->classes[i], info->offset)));
    if (!info->by_class)
        brink_buf_printf(out, "%s %" PRIu64 "\n", name.text,
                         brink_counter_get(brink_counter_at(&snapshot->total, info->offset)));
}

/* Enough to see an imbalance. Every counter for every core would be thousands of series. */
static void write_cores(struct brink_buf *out, const struct brink_snapshot *snapshot,
                        unsigned workers)
{
    declare(out, "brink_core_requests_total", "counter", "Requests answered by each worker");
    for (unsigned i = 0; i < workers; i++)
        brink_buf_printf(out, "brink_core_requests_total{core=\"%u\"} %" PRIu64 "\n", i,
                         brink_counter_get(&snapshot->cores[i].requests));
    declare(out, "brink_core_connections", "gauge", "Open client connections of each worker");
    for (unsigned i = 0; i < workers; i++)
        brink_buf_printf(out, "brink_core_connections{core=\"%u\"} %" PRIu64 "\n", i,
                         brink_counter_get(&snapshot->cores[i].connections));
}

/* Each of Brink's fine buckets counts as its middle, which is the quantile of any record in it. */
static void write_latency(struct brink_buf *out, const char *tier,
                          const struct brink_histogram *histogram)
{
    uint64_t within[BRINK_COUNT(latency_bounds)] = {0};
    uint64_t all = brink_histogram_count(histogram), seen = 0;
    double sum_ns = 0;
    for (size_t i = 0; i < BRINK_HISTOGRAM_BUCKETS; i++) {
        uint64_t count = histogram->buckets[i];
        if (!count)
            continue;
        uint64_t ns =
            brink_histogram_quantile(histogram, ((double)seen + (double)count / 2) / (double)all);
        seen += count;
        sum_ns += (double)ns * (double)count;
        for (size_t j = 0; j < BRINK_COUNT(within); j++)
            within[j] += ns <= latency_bounds[j] * 1000 ? count : 0;
    }
    for (size_t j = 0; j < BRINK_COUNT(within); j++)
        brink_buf_printf(out, "brink_latency_seconds_bucket{tier=\"%s\",le=\"%g\"} %" PRIu64 "\n",
                         tier, (double)latency_bounds[j] / 1e6, within[j]);
    brink_buf_printf(out,
                     "brink_latency_seconds_bucket{tier=\"%s\",le=\"+Inf\"} %" PRIu64 "\n"
                     "brink_latency_seconds_sum{tier=\"%s\"} %.9f\n"
                     "brink_latency_seconds_count{tier=\"%s\"} %" PRIu64 "\n",
                     tier, all, tier, sum_ns / 1e9, tier, all);
}

static const char *text_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* Routes with different limits list one server twice. Its name has passed brink_is_host. */
static void write_origins(struct brink_buf *out, const json_t *origins)
{
    json_t *usable = json_object(), *value;
    for (size_t i = 0; i < json_array_size(origins); i++) {
        const json_t *origin = json_array_get(origins, i);
        bool up = strcmp(text_in(origin, "health"), "sick") != 0 &&
                  json_array_size(json_object_get(origin, "addresses"));
        if (!up || !json_object_get(usable, text_in(origin, "name")))
            json_object_set_new(usable, text_in(origin, "name"), json_boolean(up));
    }
    declare(out, "brink_origin_up", "gauge", "0 while it fails its health check or has no address");
    const char *name;
    json_object_foreach(usable, name, value)
        brink_buf_printf(out, "brink_origin_up{origin=\"%s\"} %d\n", name, json_is_true(value));
    json_decref(usable);
}

static void write_daemon(struct brink_buf *out, const struct brink_admin *admin)
{
    struct brink_memory memory = brink_proxy_memory(admin->config.proxy);
    declare(out, "brink_build_info", "gauge", "The version and the data path");
    brink_buf_printf(out, "brink_build_info{version=\"" BRINK_VERSION "\",datapath=\"%s\"} 1\n",
                     admin->config.datapath);
    gauge(out, "brink_uptime_seconds", "Time since the start",
          (json_int_t)((admin->net->loop->now_ms - admin->start_ms) / 1000));
    gauge(out, "brink_ready", "0 while it is draining", !admin->draining);
    gauge(out, "brink_memory_resident_bytes", "Resident memory", (json_int_t)memory.resident);
    gauge(out, "brink_memory_limit_bytes", "The most that the settings let it take",
          (json_int_t)memory.limit);
    gauge(out, "brink_memory_buffers_bytes", "Memory for data in transit",
          (json_int_t)memory.buffers);
    gauge(out, "brink_memory_buffers_peak_bytes", "The most for data in transit in the last second",
          (json_int_t)memory.buffers_peak);
}

void brink_metrics_write(struct brink_buf *out, const struct brink_admin *admin)
{
    struct brink_snapshot *snapshot = brink_snapshot_new(admin->config.workers);
    if (!snapshot) {
        out->failed = true;
        return;
    }
    brink_snapshot_take(snapshot, &admin->config);
    for (const struct brink_counter_info *info = brink_counter_table(); info->name; info++)
        write_counter(out, info, snapshot);
    write_cores(out, snapshot, admin->config.workers);
    declare(out, "brink_latency_seconds", "histogram",
            "From a request's arrival until its response's head is queued");
    for (unsigned i = 0; i < BRINK_SOURCES; i++)
        write_latency(out, brink_source_name(i), &snapshot->latency[i]);
    free(snapshot);

    json_t *origins = brink_report_origins(admin->config.proxy);
    write_origins(out, origins);
    json_decref(origins);
    write_daemon(out, admin);
}
