/* Runs a fuzz target without libFuzzer or coverage, on the same mutations every time.
 *
 *     seeded_TARGET RUNS LAST SEED...
 *
 * Each input is first written to the file LAST. With 0 runs, the seeds alone are replayed. */
#include "fuzz.h"

enum { MAX_SIZE = 16384 };

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size) {
    const size_t at = random_below(size), from = random_below(size);
    const size_t moved = MDC_MIN(size - from, max_size - at);
    if (size && random_below(2)) {
        data[at] = (uint8_t)random_below(256);
        return size;
    }
    memmove(data + at, data + from, moved); /* cuts a piece out, or repeats one */
    return at + moved;
}

int main(int argc, char **argv) {
    CHECK(argc > 3);
    const size_t count = (size_t)argc - 3;
    recording *seeds = must_allocate(count * sizeof *seeds);
    for (size_t i = 0; i < count; i++) {
        CASE("%s", argv[3 + i]);
        seeds[i] = read_recording(argv[3 + i]);
        LLVMFuzzerTestOneInput(seeds[i].data, seeds[i].size);
    }
    static uint8_t input[MAX_SIZE];
    for (int run = 0; run < atoi(argv[1]); run++) {
        CASE("run %d, saved as %s", run, argv[2]);
        random_state = (uint64_t)run * 0x9E3779B97F4A7C15U;
        const recording seed = seeds[run % count], other = seeds[random_below(count)];
        size_t size = MDC_MIN(seed.size, MAX_SIZE);
        memcpy(input, seed.data, size);
        if (!random_below(6))
            size = LLVMFuzzerCustomCrossOver(seed.data, seed.size, other.data, other.size, input,
                                             MAX_SIZE, random_below(UINT32_MAX));
        for (uint32_t left = 1 + random_below(4); left > 0; left--)
            size = LLVMFuzzerCustomMutator(input, size, MAX_SIZE, random_below(UINT32_MAX));
        FILE *last = fopen(argv[2], "wb");
        CHECK(last && fwrite(input, 1, size, last) == size && fclose(last) == 0);
        LLVMFuzzerTestOneInput(input, size);
    }
    for (size_t i = 0; i < count; i++) free(seeds[i].data);
    free(seeds);
    return 0;
}
