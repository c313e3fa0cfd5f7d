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
    HIDDEN_ROWS = 4, /* enough for a layer to read the two before it */
    MOMENT_ROWS = 3,
    ZERO = 128 /* a feature's byte for 0 */
};

/* Rings of rows in the scratch memory. Each row holds all of its planes, `pitch` cells apart. */
typedef struct workspace {
    const mdc_network *network;
    bool vector;
    size_t pitch;
    int planes;
    float *moments;
    uint16_t *features;
    uint16_t *hidden;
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
    const size_t moments = work->pitch * MOMENT_ROWS * 3;
    const size_t features = work->pitch * (network->margin + 1) * FEATURE_PLANES;
    const size_t hidden = work->pitch * HIDDEN_ROWS * (work->planes - FEATURE_PLANES);
    const size_t sums = work->pitch * MDC_NETWORK_OUTPUTS;
    if (scratch) {
        work->moments = scratch;
        work->features = (uint16_t *)(work->moments + moments);
        work->hidden = work->features + features;
        work->sums = work->hidden + hidden;
    }
    return moments * sizeof(float) + (features + hidden + sums) * sizeof(uint16_t);
}

static uint16_t *plane_row(const workspace *work, int plane, int y) {
    if (plane < FEATURE_PLANES)
        return work->features +
               work->pitch * (y % (work->network->margin + 1) * FEATURE_PLANES + plane);
    return work->hidden + work->pitch * (y % HIDDEN_ROWS * (work->planes - FEATURE_PLANES) + plane -
                                         FEATURE_PLANES);
}

static float *moment_row(const workspace *work, int channel, int y) {
    return work->moments + work->pitch * (y % MOMENT_ROWS * 3 + channel);
}

/* Squeezes a difference into [-1, 1]. NaN becomes -1. */
MDC_INLINE float soften(float difference, float knee) {
    const float soft = difference / (fabsf(difference) + knee);
    return soft > -1 ? soft : -1;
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

MDC_INLINE differences differ(cell_row in, size_t x, size_t stride, float knee) {
    const float upper = in.a[x] - in.b[x], lower = in.c[x] - in.d[x], total = cell_total(in, x);
    return (differences){.h = soften(upper + lower, knee),
                         .v = soften((in.a[x] + in.b[x]) - (in.c[x] + in.d[x]), knee),
                         .g = soften(upper - lower, knee),
                         .across = soften(cell_total(in, x + 1) - total, 2 * knee),
                         .down = soften(cell_total(in, x + stride) - total, 2 * knee)};
}

/* Leaves luma's two gradients where chroma's moments will replace them. */
MDC_KERNEL(luma_features,
           (cell_row in, size_t stride, size_t n, float knee, uint16_t *restrict inside,
            uint16_t *restrict between, uint16_t *restrict rest, float *restrict energy,
            float *restrict across, float *restrict down),
           (in, stride, n, knee, inside, between, rest, energy, across, down)) {
    for (size_t x = 0; x < n; x++) {
        const differences f = differ(in, x, stride, knee);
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
    for (size_t x = 0; x < n; x++) {
        const differences f1 = differ(one, x, stride, knee), f2 = differ(two, x, stride, knee);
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

MDC_INLINE float within_one(float value) {
    const float low = value > -1 ? value : -1;
    return low < 1 ? low : 1;
}

/* Half the least-squares slope of each chroma gradient on luma's, over 3x3 cells. */
MDC_KERNEL(fit_slopes,
           (const float *energy, const float *moment1, const float *moment2, size_t n,
            uint16_t *restrict slopes),
           (energy, moment1, moment2, n, slopes)) {
    for (size_t x = 0; x < n; x++) {
        const float inverse = 0.5F / (add_columns(energy + x) + 0.09F);
        slopes[x] = byte_pair(within_one(add_columns(moment1 + x) * inverse),
                              within_one(add_columns(moment2 + x) * inverse));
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

/* Points the taps of planes [first, last) at the neighbours of cell (x, y). */
static void aim(const workspace *work, const uint16_t **source, int first, int last, int x, int y) {
    for (int dy = 0; dy < 3; dy++) {
        const uint16_t *row = plane_row(work, first, y + dy - 1) + x - 1;
        for (int p = first; p < last; p++, row += work->pitch)
            for (int dx = 0; dx < 3; dx++) source[9 * p + 3 * dy + dx] = row + dx;
    }
}

/* Advances every layer by a row; the last layer's is row y. */
static void run_layers(const workspace *work, const mdc_phases *patch, int y) {
    const mdc_network *network = work->network;
    const uint16_t *source[9 * MDC_NETWORK_MAX_PLANES];
    mdc_group_row row = {.group = network->group, .tap = network->tap, .source = source};
    int first[MDC_NETWORK_MAX_LAYERS + 1] = {FEATURE_PLANES};
    for (int l = 0; l < network->layers; l++) {
        const int ahead = network->layers - 1 - l, edge = network->margin - ahead;
        if (y + ahead < edge) return;
        aim(work, source, 0, FEATURE_PLANES, edge, y + ahead);
        aim(work, source, first[MDC_MAX(l - 2, 0)], first[l], edge, y + ahead);
        first[l + 1] = first[l] + 2 * network->groups[l];
        row.hidden = ahead > 0;
        row.cells = whole_runs(patch->width - 2 * edge);
        const int groups = row.hidden || patch->channels > 1 ? network->groups[l] : 1;
        for (int g = 0; g < groups; g++) {
            uint16_t *out = row.hidden ? plane_row(work, first[l] + 2 * g, y + ahead) + edge
                                       : work->sums + work->pitch * 4 * g;
            for (int k = 0; k < (row.hidden ? 2 : 4); k++) row.out[k] = out + work->pitch * k;
            mdc_network_row(work->vector, &row);
            row.tap += row.group++->taps;
        }
    }
}

MDC_KERNEL(correct_luma, (float *restrict phase, const int16_t *sum, size_t n, float by),
           (phase, sum, n, by)) {
    for (size_t x = 0; x < n; x++) phase[x] += (float)sum[x] * by;
}

/* Channel 1 + k gets a correction of its own, and its slope times a detail of luma's. */
MDC_KERNEL(correct_chroma,
           (float *restrict a, float *restrict b, float *restrict c, float *restrict d,
            const workspace *work, const uint16_t *slopes, size_t n, int k, float by),
           (a, b, c, d, work, slopes, n, k, by)) {
    const int16_t *sums = (const int16_t *)work->sums;
    const size_t pitch = work->pitch;
    const int own[8] = {4, 5, 6, 7, 8 + k, 10 + k, 12 + k, 14 + k};
    float gain[8];
    for (int i = 0; i < 8; i++) gain[i] = work->network->gain[own[i]];
    for (size_t x = 0; x < n; x++) {
        float o[8];
        for (int i = 0; i < 8; i++) o[i] = (float)sums[pitch * own[i] + x] * gain[i];
        const float slope = (float)((slopes[x] >> 8 * k & 255) - ZERO) * (2.0F / 127) + o[5];
        const float upper = o[4] + o[7], lower = o[4] - o[7];
        a[x] += ((upper + o[6]) + slope * o[0]) * by;
        b[x] += ((upper - o[6]) + slope * o[1]) * by;
        c[x] += ((lower + o[6]) + slope * o[2]) * by;
        d[x] += ((lower - o[6]) + slope * o[3]) * by;
    }
}

static void correct_row(const workspace *work, const mdc_phases *patch, int y, float step,
                        const float strength[3]) {
    const int margin = work->network->margin;
    const size_t n = patch->width - 2 * margin;
    for (int p = 0; p < 4; p++)
        correct_luma(work->vector, patch->phase[0][p] + y * patch->stride + margin,
                     (const int16_t *)work->sums + work->pitch * p, n,
                     work->network->gain[p] * (strength[0] * step));
    for (int c = 1; c < patch->channels; c++) {
        const cell_row out = row_of(patch, c, margin, y);
        correct_chroma(work->vector, out.a, out.b, out.c, out.d, work,
                       plane_row(work, SLOPE_PLANE, y) + margin, n, c - 1, strength[c] * step);
    }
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
    /* A grey patch keeps these zeros as its chroma features. */
    memset(scratch, ZERO, lay_out(&work, patch->stride, scratch));
    for (int y = 1; y + 1 < patch->height; y++) {
        const int finished = y + 1 - margin;
        make_features(&work, patch, y, step);
        run_layers(&work, patch, finished);
        if (finished >= margin) correct_row(&work, patch, finished, step, strength);
    }
}
