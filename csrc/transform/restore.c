/* Rows flow from the patch through the features and the layers, each a row behind the last, and
 * back into the patch. docs/format/restoration.md gives the arithmetic. */
#include "transform/restore.h"

#include <math.h>
#include <string.h>

#include "base/cpu.h"
#include "transform/restore_network.h"

enum {
    FEATURE_PLANES = MDC_NETWORK_FEATURE_PLANES,
    SLOPE_PLANE = FEATURE_PLANES - 1,
    RUN = MDC_NETWORK_RUN,
    MOMENT_ROWS = 3,
    ZERO = 128 /* a feature's byte for 0 */
};

/* Rings of rows in the scratch memory. Each row holds all of its planes, `pitch` cells apart. */
typedef struct workspace {
    const mdc_network *network;
    bool vector;
    size_t pitch;
    int planes;
    int rows;
    const uint16_t **sources; /* for each row of the ring, each source of column 1 */
    float *moments;
    uint16_t *ring;
    uint16_t *sums;
} workspace;

static const mdc_network *network_of(mdc_restorer restorer) {
    return restorer == MDC_RESTORE_DEEP ? &mdc_deep_network : &mdc_light_network;
}

static size_t whole_runs(size_t cells) { return MDC_CEIL_DIV(cells, RUN) * RUN; }

/* Lays the rings out in `scratch`, if there is one, and returns their bytes. */
static size_t lay_out(workspace *work, size_t stride, void *scratch) {
    const mdc_network *network = work->network;
    work->pitch = (whole_runs(stride) + RUN) | RUN; /* an odd count of runs spreads the cache */
    work->planes = FEATURE_PLANES;
    for (int l = 0; l + 1 < network->layers; l++) work->planes += 2 * network->groups[l];
    work->rows = network->margin + 1;
    const size_t sources = whole_runs((size_t)9 * work->planes * work->rows);
    const size_t moments = work->pitch * MOMENT_ROWS * 3;
    const size_t ring = work->pitch * work->planes * work->rows;
    if (scratch) {
        work->sources = scratch;
        work->moments = (float *)(work->sources + sources);
        work->ring = (uint16_t *)(work->moments + moments);
        work->sums = work->ring + ring;
    }
    return sources * sizeof *work->sources + moments * sizeof(float) +
           (ring + work->pitch * MDC_NETWORK_OUTPUTS) * sizeof(uint16_t);
}

static uint16_t *plane_row(const workspace *work, int plane, int y) {
    return work->ring + work->pitch * (y % work->rows * work->planes + plane);
}

/* Fills what is the same for every row: the sources, and a grey patch's chroma features. */
static void prepare(const workspace *work, int channels) {
    const uint16_t **source = work->sources;
    for (int y = work->rows; y < 2 * work->rows; y++) {
        const uint16_t *const row[3] = {plane_row(work, 0, y - 1), plane_row(work, 0, y),
                                        plane_row(work, 0, y + 1)};
        for (int p = 0; p < work->planes; p++)
            for (int i = 0; i < 9; i++) *source++ = row[i / 3] + work->pitch * p + i % 3;
        if (channels == 1)
            memset(plane_row(work, 0, y), ZERO, work->pitch * FEATURE_PLANES * sizeof(uint16_t));
    }
}

static float *moment_row(const workspace *work, int channel, int y) {
    return work->moments + work->pitch * (y % MOMENT_ROWS * 3 + channel);
}

/* Against a constant, GCC clamps by comparing and blending at every later use; against a value that
 * it cannot see, by one instruction. */
static const volatile float unit = 1;

/* Squeezes a difference into [least, 1], where `least` is -1 and stands in for NaN. */
MDC_INLINE float soften(float difference, float knee, float least) {
    const float soft = difference / (fabsf(difference) + knee);
    return soft > least ? soft : least;
}

MDC_INLINE uint16_t byte_pair(float first, float second) {
    return (uint16_t)((int32_t)(first * 127 + 128.5F) | (int32_t)(second * 127 + 128.5F) << 8);
}

/* One row of a channel's four phases. */
typedef struct cell_row {
    float *a, *b, *c, *d;
} cell_row;

static cell_row row_of(const mdc_phases *patch, int channel, int x, int y) {
    float *const *phase = patch->phase[channel];
    const size_t at = y * patch->stride + x;
    return (cell_row){phase[0] + at, phase[1] + at, phase[2] + at, phase[3] + at};
}

/* Three differences inside a cell, and two towards the next cells. */
typedef struct differences {
    float h, v, g, across, down;
} differences;

MDC_INLINE float cell_total(cell_row in, size_t x) {
    return (in.a[x] + in.b[x]) + (in.c[x] + in.d[x]);
}

MDC_INLINE differences differ(cell_row in, size_t x, size_t stride, float knee, float least) {
    const float upper = in.a[x] - in.b[x], lower = in.c[x] - in.d[x], total = cell_total(in, x);
    return (differences){.h = soften(upper + lower, knee, least),
                         .v = soften((in.a[x] + in.b[x]) - (in.c[x] + in.d[x]), knee, least),
                         .g = soften(upper - lower, knee, least),
                         .across = soften(cell_total(in, x + 1) - total, 2 * knee, least),
                         .down = soften(cell_total(in, x + stride) - total, 2 * knee, least)};
}

/* Leaves luma's two gradients where chroma's moments will replace them. */
MDC_KERNEL(luma_features,
           (cell_row in, size_t stride, size_t n, float knee, uint16_t *restrict inside,
            uint16_t *restrict between, uint16_t *restrict rest, float *restrict energy,
            float *restrict across, float *restrict down),
           (in, stride, n, knee, inside, between, rest, energy, across, down)) {
    const float least = -unit;
    for (size_t x = 0; x < n; x++) {
        const differences f = differ(in, x, stride, knee, least);
        const float activity = (fabsf(f.h) + fabsf(f.v)) + (fabsf(f.across) + fabsf(f.down));
        inside[x] = byte_pair(f.h, f.v);
        between[x] = byte_pair(f.across, f.down);
        rest[x] = byte_pair(f.g, activity * 0.25F);
        energy[x] = f.across * f.across + f.down * f.down;
        across[x] = f.across;
        down[x] = f.down;
    }
}

MDC_KERNEL(chroma_features,
           (cell_row one, cell_row two, size_t stride, size_t n, float knee, uint16_t *restrict h,
            uint16_t *restrict v, uint16_t *restrict across, uint16_t *restrict down,
            float *restrict moment1, float *restrict moment2),
           (one, two, stride, n, knee, h, v, across, down, moment1, moment2)) {
    const float least = -unit;
    for (size_t x = 0; x < n; x++) {
        const differences f1 = differ(one, x, stride, knee, least),
                          f2 = differ(two, x, stride, knee, least);
        const float luma_across = moment1[x], luma_down = moment2[x];
        h[x] = byte_pair(f1.h, f2.h);
        v[x] = byte_pair(f1.v, f2.v);
        across[x] = byte_pair(f1.across, f2.across);
        down[x] = byte_pair(f1.down, f2.down);
        moment1[x] = f1.across * luma_across + f1.down * luma_down;
        moment2[x] = f2.across * luma_across + f2.down * luma_down;
    }
}

/* Adds the two later rows of moments to the oldest, which is not needed again. */
MDC_KERNEL(add_rows, (float *restrict top, const float *middle, const float *bottom, size_t n),
           (top, middle, bottom, n)) {
    for (size_t x = 0; x < n; x++) top[x] = (top[x] + middle[x]) + bottom[x];
}

MDC_INLINE float add_columns(const float *row) { return (row[0] + row[1]) + row[2]; }

MDC_INLINE float within(float value, float most) {
    const float low = value > -most ? value : -most;
    return low < most ? low : most;
}

/* Half the least-squares slope of each chroma gradient on luma's, over 3x3 cells. */
MDC_KERNEL(fit_slopes,
           (const float *energy, const float *moment1, const float *moment2, size_t n,
            uint16_t *restrict slopes),
           (energy, moment1, moment2, n, slopes)) {
    const float most = unit;
    for (size_t x = 0; x < n; x++) {
        const float inverse = 0.5F / (add_columns(energy + x) + 0.09F);
        slopes[x] = byte_pair(within(add_columns(moment1 + x) * inverse, most),
                              within(add_columns(moment2 + x) * inverse, most));
    }
}

/* Makes row y of the features from column 1 on, and row y - 1 of the slopes from column 2 on. */
static void make_features(const workspace *work, const mdc_phases *patch, int y, float step) {
    const size_t n = whole_runs(patch->width - 2);
    uint16_t *plane[SLOPE_PLANE];
    float *moment[3];
    for (int p = 0; p < SLOPE_PLANE; p++) plane[p] = plane_row(work, p, y) + 1;
    for (int c = 0; c < 3; c++) moment[c] = moment_row(work, c, y);
    luma_features(work->vector, row_of(patch, 0, 1, y), patch->stride, n, 4 * step, plane[0],
                  plane[1], plane[2], moment[0], moment[1], moment[2]);
    if (patch->channels == 1) return;
    chroma_features(work->vector, row_of(patch, 1, 1, y), row_of(patch, 2, 1, y), patch->stride, n,
                    2 * step, plane[3], plane[4], plane[5], plane[6], moment[1], moment[2]);
    if (y < 3) return;
    for (int c = 0; c < 3; c++)
        add_rows(work->vector, moment_row(work, c, y - 2), moment_row(work, c, y - 1), moment[c],
                 n);
    fit_slopes(work->vector, moment_row(work, 0, y - 2), moment_row(work, 1, y - 2),
               moment_row(work, 2, y - 2), n, plane_row(work, SLOPE_PLANE, y - 1) + 2);
}

/* Advances every layer by a row; the last layer's is row y. */
static void run_layers(const workspace *work, const mdc_phases *patch, int y) {
    const mdc_network *network = work->network;
    mdc_layer_row row = {.group = network->group, .tap = network->tap, .pitch = work->pitch};
    int plane = FEATURE_PLANES;
    for (int l = 0; l < network->layers; l++) {
        const int ahead = network->layers - 1 - l, edge = network->margin - ahead;
        if (y + ahead < edge) return;
        row.hidden = ahead > 0;
        row.groups = row.hidden || patch->channels > 1 ? network->groups[l] : 1;
        row.source = work->sources + (size_t)9 * work->planes * ((y + ahead) % work->rows);
        row.out = row.hidden ? plane_row(work, plane, y + ahead) : work->sums;
        row.start = edge;
        row.end = edge + whole_runs(patch->width - 2 * edge);
        mdc_network_row(work->vector, &row);
        for (int g = 0; g < row.groups; g++) row.tap += row.group++->taps;
        plane += 2 * row.groups;
    }
}

MDC_KERNEL(correct_luma, (float *restrict phase, const int16_t *sum, size_t n, float by),
           (phase, sum, n, by)) {
    for (size_t x = 0; x < n; x++) phase[x] += (float)sum[x] * by;
}

/* Channel 1 + k gets a correction of its own, and its slope times a detail of luma's. */
MDC_INLINE void correct_chroma_cell(cell_row out, size_t x, const float *o, int k, int slope,
                                    float by) {
    const float share = (float)(slope - ZERO) * (2.0F / 127) + o[10 + k];
    const float upper = o[8 + k] + o[14 + k], lower = o[8 + k] - o[14 + k];
    out.a[x] += ((upper + o[12 + k]) + share * o[4]) * by;
    out.b[x] += ((upper - o[12 + k]) + share * o[5]) * by;
    out.c[x] += ((lower + o[12 + k]) + share * o[6]) * by;
    out.d[x] += ((lower - o[12 + k]) + share * o[7]) * by;
}

MDC_KERNEL(correct_chroma,
           (float *restrict a1, float *restrict b1, float *restrict c1, float *restrict d1,
            float *restrict a2, float *restrict b2, float *restrict c2, float *restrict d2,
            const workspace *work, const uint16_t *slopes, size_t n, float by1, float by2),
           (a1, b1, c1, d1, a2, b2, c2, d2, work, slopes, n, by1, by2)) {
    const int16_t *sums = (const int16_t *)work->sums + work->network->margin;
    for (size_t x = 0; x < n; x++) {
        float o[MDC_NETWORK_OUTPUTS];
        for (int i = 4; i < MDC_NETWORK_OUTPUTS; i++)
            o[i] = (float)sums[work->pitch * i + x] * work->network->gain[i];
        correct_chroma_cell((cell_row){a1, b1, c1, d1}, x, o, 0, slopes[x] & 255, by1);
        correct_chroma_cell((cell_row){a2, b2, c2, d2}, x, o, 1, slopes[x] >> 8, by2);
    }
}

static void correct_row(const workspace *work, const mdc_phases *patch, int y, float step,
                        const float strength[3]) {
    const int margin = work->network->margin;
    /* Whole vectors where the right margin can take the excess. */
    const size_t n = MDC_MIN(whole_runs(patch->width - 2 * margin), (size_t)patch->width - margin);
    for (int p = 0; p < 4; p++)
        correct_luma(work->vector, patch->phase[0][p] + y * patch->stride + margin,
                     (const int16_t *)work->sums + work->pitch * p + margin, n,
                     work->network->gain[p] * (strength[0] * step));
    if (patch->channels == 1) return;
    const cell_row one = row_of(patch, 1, margin, y), two = row_of(patch, 2, margin, y);
    correct_chroma(work->vector, one.a, one.b, one.c, one.d, two.a, two.b, two.c, two.d, work,
                   plane_row(work, SLOPE_PLANE, y) + margin, n, strength[1] * step,
                   strength[2] * step);
}

int mdc_restore_margin(mdc_restorer restorer) {
    return restorer == MDC_RESTORE_NONE ? 0 : network_of(restorer)->margin;
}

size_t mdc_restore_scratch(mdc_restorer restorer, size_t stride, int height) {
    (void)height; /* the rings hold a few rows, however tall the patch */
    workspace work = {.network = network_of(restorer)};
    return restorer == MDC_RESTORE_NONE ? 0 : lay_out(&work, stride, NULL);
}

void mdc_restore(const mdc_context *ctx, mdc_restorer restorer, const mdc_phases *patch, float step,
                 const float strength[3], void *scratch) {
    workspace work = {.network = network_of(restorer), .vector = ctx->vector};
    const int margin = work.network->margin;
    if (restorer == MDC_RESTORE_NONE || !(step > 0)) return;
    if (MDC_MIN(patch->width, patch->height) <= 2 * margin) return;
    lay_out(&work, patch->stride, scratch);
    prepare(&work, patch->channels);
    for (int y = 1; y + 1 < patch->height; y++) {
        const int finished = y + 1 - margin;
        make_features(&work, patch, y, step);
        run_layers(&work, patch, finished);
        if (finished >= margin) correct_row(&work, patch, finished, step, strength);
    }
}
