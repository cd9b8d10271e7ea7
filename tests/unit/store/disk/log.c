/* Writing, reading, reclaiming and restarting, on drives that work. */
#include "rig.h"

#include <criterion/criterion.h>

#define SLICE (256 * BRINK_KIB + 300)

static struct rig *rig;

static void start(uint64_t mib, unsigned workers)
{
    rig = rig_on_models(1, mib * BRINK_MIB, 4096, 1);
    rig_start(rig, workers);
}

static void finish(void)
{
    rig_free(rig);
}

TestSuite(log, .fini = finish);

Test(log, a_record_is_read_from_its_buffer_and_then_from_the_device)
{
    start(8, 2);
    cr_assert(rig_write(rig, 1, 7, 1000));
    cr_assert_eq(rig_read(rig, 1), 7);
    cr_assert_eq(RIG_TOTAL(rig, disk_read_bytes), 0);
    rig_pass(rig, rig->config.flush_ms);
    cr_assert_eq(rig_read(rig, 1), 7);
    cr_assert_eq(RIG_TOTAL(rig, disk_read_bytes), 4096);
    cr_assert_eq(RIG_TOTAL(rig, disk_reads), 2);
    cr_assert_eq(rig_read(rig, 2), RIG_MISS);
}

Test(log, every_size_up_to_the_largest_comes_back)
{
    start(8, 2);
    for (size_t len = sizeof(struct rig_value); len <= BRINK_DISK_VALUE_MAX; len += len / 29 + 1) {
        cr_assert(rig_write(rig, 1, (uint32_t)len, len));
        rig_pass(rig, rig->config.flush_ms);
        cr_assert_eq(rig_read(rig, 1), len);
    }
    cr_assert(rig_write(rig, 1, 1, BRINK_DISK_VALUE_MAX));
    cr_assert_not(rig_write(rig, 1, 2, BRINK_DISK_VALUE_MAX + 1));
    cr_assert_eq(rig_read(rig, 1), RIG_MISS);
}

Test(log, the_same_hash_with_another_key_is_a_miss)
{
    start(8, 1);
    cr_assert(rig_write(rig, 1, 1, 100));
    cr_assert_eq(rig_read_as(rig, rig_hash(1), 2), RIG_MISS);
    cr_assert_eq(RIG_TOTAL(rig, disk_errors), 0);
}

static void expect_miss(struct brink_disk_read *read, struct brink_str value)
{
    cr_assert_null(value.ptr);
    read->hash = 0;
}

Test(log, a_record_replaced_during_its_read_is_a_miss)
{
    start(8, 1);
    uint32_t object = 1;
    cr_assert(rig_write(rig, object, 1, 100));
    rig_pass(rig, rig->config.flush_ms);
    struct brink_disk_read read = {
        .hash = rig_hash(object), .key = {(char *)&object, sizeof(object)}, .done = expect_miss};
    cr_assert(brink_disk_read(rig->disks[0], &read));
    rig_run_tasks(rig);
    cr_assert(rig_write(rig, object, 2, 100));
    rig_settle(rig);
    cr_assert_eq(read.hash, 0);
}

Test(log, forgetting_is_free_unless_something_could_come_back)
{
    start(16, 1);
    rig_fill(rig, 0, 3000, 16000);
    rig_pass(rig, rig->config.flush_ms);
    uint64_t before = rig->models[0]->written;
    cr_assert_not(rig_forget(rig, 0), "it was evicted");
    cr_assert_not(rig_forget(rig, 5000), "it was never there");
    cr_assert_eq(rig->models[0]->written, before);
    cr_assert(rig_forget(rig, 2999));
    cr_assert_not(rig_forget(rig, 2999));
    for (uint32_t object = 2900; object < 2910; object++)
        cr_assert(brink_disk_forget(rig->disks[0], rig_hash(object), NULL));
    cr_assert(rig_forget(rig, 2900), "its tombstone is still on its way");
    cr_assert_leq(rig->models[0]->written - before, 3 * 4096);
}

Test(log, a_backlog_of_tombstones_holds_up_few_other_objects)
{
    start(64, 1);
    rig_fill(rig, 0, 1000, 100);
    for (uint32_t object = 0; object < 1000; object++)
        cr_assert(brink_disk_forget(rig->disks[0], rig_hash(object), NULL));
    unsigned held = 0;
    for (uint32_t object = 1000; object < 2000; object++)
        held += brink_disk_forget(rig->disks[0], rig_hash(object), NULL);
    cr_assert_lt(held, 100);
}

Test(log, forgetting_an_evicted_record_waits_for_its_segments_tombstone)
{
    start(8, 1);
    for (uint32_t object = 0; !RIG_TOTAL(rig, disk_evictions); object++) {
        rig_settle(rig);
        cr_assert(rig_write(rig, object, 1, SLICE));
    }
    cr_assert_not(brink_disk_has(rig->disks[0], rig_hash(0)));
    cr_assert(rig_forget(rig, 0));
    cr_assert_eq(RIG_TOTAL(rig, disk_tombstones), 0);
}

Test(log, a_segment_taken_by_its_owner_before_another_worker_has_read_it_is_buried_by_both)
{
    start(8, 1);
    rig_fill(rig, 0, 500, 16000);
    rig_stop(rig);
    cr_assert(rig_try_start(rig, 2));
    brink_task_cancel(&rig->disks[1]->work); /* until its first tick */
    rig_settle(rig);
    for (uint32_t i = 0; i < 3; i++)
        cr_assert(rig_write_as(rig, i, BRINK_CLASS_MISC, (struct rig_value){i, 1, 0, SLICE}));
    rig_await_index(rig);
    cr_assert_gt(rig->disks[1]->lanes[0]->space.burial, 0);
}

Test(log, counters_are_exact_and_the_newest_objects_are_kept)
{
    start(32, 2);
    rig_fill(rig, 0, 5000, 16000);
    rig_pass(rig, rig->config.flush_ms);
    uint32_t hits = rig_count_hits(rig, 0, 5000);
    cr_assert_gt(hits * 16000, 28 * BRINK_MIB);
    cr_assert_eq(rig_count_hits(rig, 3500, 5000), 1500);
    cr_assert_eq(RIG_TOTAL(rig, disk_objects), hits);
    cr_assert_eq(RIG_TOTAL(rig, disk_writes), 5000);
    cr_assert_eq(RIG_TOTAL(rig, disk_evictions), 5000 - hits);
    cr_assert_eq(RIG_TOTAL(rig, disk_admitted_bytes), 5000 * (16000 + sizeof(uint32_t)));
    cr_assert_eq(RIG_TOTAL(rig, disk_write_bytes), rig->models[0]->written);
    cr_assert_eq(RIG_TOTAL(rig, disk_bytes), RIG_TOTAL(rig, disk_capacity_bytes));
    cr_assert_gt(RIG_TOTAL(rig, disk_daily_write_bytes), 0);
    rig_stop(rig);
    cr_assert_eq(RIG_TOTAL(rig, disk_memory_bytes), 0);
}

static void write_class(enum brink_class class, uint32_t first, uint32_t end, size_t len)
{
    for (uint32_t object = first; object < end; object++) {
        cr_assert(
            rig_write_as(rig, rig_hash(object), class, (struct rig_value){object, 1, 0, len}));
        rig_settle(rig);
    }
}

Test(log, a_flood_of_one_class_spares_another_that_is_within_its_share)
{
    start(32, 1);
    write_class(BRINK_CLASS_IMAGE, 0, 200, 16000);
    write_class(BRINK_CLASS_VIDEO, 200, 600, SLICE);
    cr_assert_eq(rig_count_hits(rig, 0, 200), 200);
    cr_assert_eq(rig->stats[0].of[BRINK_CLASS_IMAGE].disk_objects, 200);
}

Test(log, rare_classes_do_not_take_up_a_small_disk)
{
    start(8, 2);
    for (uint32_t i = 0; i < 40; i++)
        write_class(i % BRINK_CLASSES, i, i + 1, 100);
    write_class(BRINK_CLASS_VIDEO, 100, 1100, 16000);
    cr_assert_gt(rig_count_hits(rig, 100, 1100) * 16000, 5 * BRINK_MIB);
}

Test(log, a_burst_is_taken_by_a_full_disk_and_a_flood_is_shed)
{
    start(32, 1);
    rig_fill(rig, 0, 200, SLICE);
    uint32_t taken = 0;
    while (rig_write(rig, 1000 + taken, 1, SLICE))
        taken++;
    cr_assert_geq(taken, 20);
    cr_assert_eq(RIG_TOTAL(rig, disk_writes_shed), 1);
    cr_assert_eq(rig_count_hits(rig, 1000, 1001 + taken), taken);
    cr_assert(rig_write(rig, 1, 1, SLICE));
}

Test(log, a_full_index_evicts_and_sheds_nothing)
{
    start(32, 1);
    rig_fill(rig, 0, 40000, 100);
    cr_assert_eq(rig_count_hits(rig, 34000, 40000), 6000);
    cr_assert_eq(RIG_TOTAL(rig, disk_objects) + RIG_TOTAL(rig, disk_evictions), 40000);
}

Test(log, an_index_that_takes_several_steps_to_sweep_keeps_ahead)
{
    rig = rig_on_models(1, 160 * BRINK_MIB, 512, 1);
    rig->config.object_size = 256;
    rig_start(rig, 1);
    for (uint32_t first = 0; first < 30000; first += 3) {
        rig_fill(rig, first, first + 3, 8000);
        rig_pass(rig, 1);
    }
    uint32_t hits = rig_count_hits(rig, 0, 30000);
    cr_assert(hits > 19000 && hits == RIG_TOTAL(rig, disk_objects));
    cr_assert_eq(RIG_TOTAL(rig, disk_errors), 0);
}

Test(log, the_budget_limits_a_day_of_writes)
{
    rig = rig_on_models(1, 64 * BRINK_MIB, 4096, 1);
    rig->config.writes_per_day = 24;
    rig_start(rig, 2);
    for (uint32_t second = 0; second < 3600; second++) {
        rig_write(rig, second, 1, 100000);
        rig_pass(rig, 1000);
    }
    double capacities = (double)rig->models[0]->written / (64 * BRINK_MIB);
    cr_assert_float_eq(capacities, 1 + 1.0 / 6, 0.04, "an hour's, and ten minutes' saved up");
    cr_assert_float_eq((double)RIG_TOTAL(rig, disk_daily_write_bytes) / (64 * BRINK_MIB), 24, 1);
    cr_assert_eq(RIG_TOTAL(rig, disk_writes) + RIG_TOTAL(rig, disk_writes_over_budget), 3600);
}

Test(log, a_clean_stop_keeps_everything_for_any_number_of_workers)
{
    start(64, 2);
    uint64_t seed = brink_drives_seed(rig->drives);
    static const unsigned counts[] = {2, 3, 1, 4, 2};
    for (uint32_t round = 1; round <= BRINK_COUNT(counts); round++) {
        rig_fill(rig, (round - 1) * 500, round * 500, 5000);
        rig_stop(rig);
        rig_start(rig, counts[round - 1]);
        cr_assert_eq(RIG_TOTAL(rig, disk_objects), round * 500);
        cr_assert_eq(rig_count_hits(rig, 0, round * 500), round * 500);
    }
    cr_assert_eq(brink_drives_seed(rig->drives), seed);
}

Test(log, a_forget_during_loading_holds_now_and_after_a_crash)
{
    start(16, 1);
    rig_fill(rig, 0, 10, 1000);
    rig_stop(rig);
    cr_assert(rig_try_start(rig, 1));
    cr_assert_gt(RIG_TOTAL(rig, disk_segments_loading), 0);
    cr_assert(rig_forget(rig, 3));
    rig_await_index(rig);
    cr_assert_eq(rig_read(rig, 3), RIG_MISS);
    rig_crash(rig);
    rig_start(rig, 2);
    cr_assert_eq(rig_read(rig, 3), RIG_MISS);
    cr_assert_eq(rig_count_hits(rig, 0, 10), 9);
}

Test(log, a_tombstone_outlives_its_record_when_the_ring_comes_round)
{
    start(32, 1);
    write_class(BRINK_CLASS_IMAGE, 0, 2, 1000);
    cr_assert(rig_forget(rig, 0));
    for (uint32_t version = 1; version < 20000; version++) {
        cr_assert(rig_write(rig, 5, version, 100));
        rig_settle(rig);
    }
    cr_assert_eq(rig_read(rig, 1), 1, "the segment is still there");
    rig_stop(rig);
    rig_start(rig, 1);
    cr_assert_eq(rig_read(rig, 0), RIG_MISS);
    cr_assert_eq(rig_read(rig, 5), 19999);
}

Test(log, restarts_alone_do_not_use_up_the_ring)
{
    start(16, 2);
    rig_fill(rig, 0, 300, 1000);
    for (uint32_t object = 0; object < 100; object++) {
        cr_assert(rig_forget(rig, object));
        rig_stop(rig);
        rig_start(rig, 2);
    }
    cr_assert_eq(rig_count_hits(rig, 0, 300), 200);
}

Test(log, what_a_smaller_index_has_no_room_for_stays_forgotten)
{
    rig = rig_on_models(1, 16 * BRINK_MIB, 512, 1);
    rig->config.object_size = 256;
    rig_start(rig, 1);
    rig_fill(rig, 0, 20000, 100);
    rig_stop(rig);
    rig->config.object_size = 16000;
    rig_start(rig, 1);
    rig_pass(rig, 10);
    cr_assert_gt(RIG_TOTAL(rig, disk_objects), 4000);
    for (uint32_t object = 0; object < 20000; object++)
        if (!brink_disk_has(rig->disks[0], rig_hash(object)))
            rig_forget(rig, object);
    uint64_t kept = RIG_TOTAL(rig, disk_objects);
    rig_crash(rig);
    rig->config.object_size = 256;
    rig_start(rig, 1);
    cr_assert_eq(rig_count_hits(rig, 0, 20000), kept);
}

static void count_rule(const struct brink_purge_rule *rule, void *user)
{
    uint64_t *next = user;
    cr_assert(!*next || rule->stamp == *next);
    *next = rule->stamp + 1;
}

Test(log, the_journal_keeps_the_last_hundred_thousand_purges)
{
    start(512, 1);
    for (unsigned i = 0; i < 150000; i++)
        rig_purge(rig);
    rig_crash(rig);
    rig_start(rig, 2);
    uint64_t next = 0, floor = brink_drives_replay(rig->drives, count_rule, &next);
    cr_assert_eq(next, 150001);
    cr_assert(floor > 0 && floor <= 50000);
    cr_assert_eq(rig->drives->rule_count, 150000 - floor);
}
