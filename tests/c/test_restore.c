/* The restoration filters against a plain reading of docs/format/restoration.md. */
#include <math.h>

#include "check.h"
#include "transform/restore.h"
#include "transform/restore_network.h"

enum { WIDTH = 75, HEIGHT = 25, MOST_BYTES = 256 };

typedef struct cells {
    float at[3][4][HEIGHT][WIDTH];
} cells;

typedef struct window {
    int left, top, width, height;
} window;

static const window whole = {0, 0, WIDTH, HEIGHT};
static const float strength[3] = {1, 0.75F, 1.25F};
static cells clean, noisy, expected, got;

#define EACH_CELL(edge)                                                                            \
    for (int y = edge; y < HEIGHT - (edge); y++)                                                   \
        for (int x = edge; x < WIDTH - (edge); x++)

/* Slanted stripes, with noise of up to `noise` either way. */
static void paint(float noise) {
    for (int i = 0; i < 12; i++) {
        EACH_CELL(0) {
            const int c = i / 4, p = i % 4, column = 2 * x + p % 2, row = 2 * y + p / 2;
            const float wave = sinf((float)(3 * column + 2 * row) / 25);
            clean.at[c][p][y][x] = 60 * tanhf(6 * wave) / (float)(1 + 2 * c);
            noisy.at[c][p][y][x] =
                clean.at[c][p][y][x] + noise * ((float)random_below(2001) / 1000 - 1);
        }
    }
}

/* Filters a window of `noisy` into `got`, in blocks of exactly the promised sizes. */
static void filter(mdc_restorer restorer, bool vector, int channels, window w, float step) {
    const mdc_context ctx = {.vector = vector};
    const size_t stride = MDC_CEIL_DIV(w.width, 8) * 8, row = w.width * sizeof(float);
    mdc_phases patch = {.channels = channels, .width = w.width, .height = w.height};
    patch.stride = stride;
    for (int i = 0; i < 4 * channels; i++) {
        float *phase = must_allocate((stride * w.height + 16) * sizeof(float));
        random_fill((uint8_t *)phase, stride * w.height * sizeof(float));
        for (int y = 0; y < w.height; y++)
            memcpy(phase + y * stride, &noisy.at[i / 4][i % 4][w.top + y][w.left], row);
        patch.phase[i / 4][i % 4] = phase;
    }
    const size_t bytes = mdc_restore_scratch(restorer, stride, w.height);
    uint8_t *scratch = must_allocate(bytes);
    random_fill(scratch, bytes);
    mdc_restore(&ctx, restorer, &patch, step, strength, scratch);
    free(scratch);
    for (int i = 0; i < 4 * channels; i++) {
        float *phase = patch.phase[i / 4][i % 4];
        for (int y = 0; y < w.height; y++)
            memcpy(&got.at[i / 4][i % 4][w.top + y][w.left], phase + y * stride, row);
        free(phase);
    }
}

/* ---- The reference: whole planes, one after another ---- */

static int bytes[MOST_BYTES][HEIGHT][WIDTH];
static float soft[3][5][HEIGHT][WIDTH];
static int sums[MDC_NETWORK_OUTPUTS][HEIGHT][WIDTH];

static int byte_of(float value) { return (int)(value * 127 + 128.5F); }

static float total(int c, int y, int x) {
    return (noisy.at[c][0][y][x] + noisy.at[c][1][y][x]) +
           (noisy.at[c][2][y][x] + noisy.at[c][3][y][x]);
}

static void soften_cell(int channel, int y, int x, float knee) {
    const float a = noisy.at[channel][0][y][x], b = noisy.at[channel][1][y][x];
    const float c = noisy.at[channel][2][y][x], d = noisy.at[channel][3][y][x];
    const float raw[5] = {(a - b) + (c - d), (a + b) - (c + d),
                          total(channel, y, x + 1) - total(channel, y, x),
                          total(channel, y + 1, x) - total(channel, y, x), (a - b) - (c - d)};
    for (int i = 0; i < 5; i++)
        soft[channel][i][y][x] =
            fmaxf(raw[i] / (fabsf(raw[i]) + (i == 2 || i == 3 ? 2 * knee : knee)), -1);
}

static float moment(int c, int y, int x) {
    float sum = 0;
    for (int i = x - 1; i <= x + 1; i++) {
        float column = 0;
        for (int j = y - 1; j <= y + 1; j++)
            column += soft[c][2][j][i] * soft[0][2][j][i] + soft[c][3][j][i] * soft[0][3][j][i];
        sum += column;
    }
    return sum;
}

static void reference_features(int channels, float step) {
    memset(soft, 0, sizeof soft);
    EACH_CELL(1) {
        for (int c = 0; c < channels; c++) soften_cell(c, y, x, (c ? 2.0F : 4.0F) * step);
        for (int i = 0; i < 5; i++) bytes[i][y][x] = byte_of(soft[0][i][y][x]);
        bytes[5][y][x] = byte_of(((fabsf(soft[0][0][y][x]) + fabsf(soft[0][1][y][x])) +
                                  (fabsf(soft[0][2][y][x]) + fabsf(soft[0][3][y][x]))) /
                                 4);
        for (int i = 0; i < 8; i++) bytes[6 + i][y][x] = byte_of(soft[1 + i % 2][i / 2][y][x]);
    }
    EACH_CELL(2) {
        for (int c = 1; c < 3; c++) {
            const float slope = moment(c, y, x) * (0.5F / (moment(0, y, x) + 0.09F));
            bytes[13 + c][y][x] = byte_of(MDC_CLAMP(slope, -1, 1));
        }
    }
}

static int reference_sum(const mdc_tap_group *group, const mdc_tap *taps, int k, int y, int x) {
    int sum = group->bias[k];
    for (const mdc_tap *tap = taps; tap < taps + group->taps; tap++) {
        const int source = (int)tap->source, dy = source / 3 % 3 - 1, dx = source % 3 - 1;
        for (int i = 0; i < 2; i++)
            sum += tap->weight[k][i] * bytes[source / 9 * 2 + i][y + dy][x + dx];
    }
    return ((sum + 0x8000) & 0xFFFF) - 0x8000;
}

static void reference_layers(const mdc_network *network) {
    const mdc_tap_group *group = network->group;
    const mdc_tap *taps = network->tap;
    int made = 2 * MDC_NETWORK_FEATURE_PLANES;
    for (int l = 0; l < network->layers; l++) {
        for (int g = 0; g < network->groups[l]; g++, made += 4, taps += group++->taps) {
            EACH_CELL(1) {
                for (int k = 0; k < 4; k++) {
                    const int sum = reference_sum(group, taps, k, y, x);
                    if (l + 1 < network->layers)
                        bytes[made + k][y][x] = MDC_CLAMP(sum / 64, 0, 255);
                    else sums[4 * g + k][y][x] = sum;
                }
            }
        }
    }
}

static void reference(const mdc_network *network, int channels, float step) {
    reference_features(channels, step);
    reference_layers(network);
    expected = noisy;
    EACH_CELL(network->margin) {
        float o[MDC_NETWORK_OUTPUTS];
        for (int i = 0; i < MDC_NETWORK_OUTPUTS; i++)
            o[i] = (float)sums[i][y][x] * network->gain[i];
        for (int p = 0; p < 4; p++) {
            expected.at[0][p][y][x] +=
                (float)sums[p][y][x] * (network->gain[p] * (strength[0] * step));
            for (int c = 1; c < channels; c++) {
                const float slope = (float)(bytes[13 + c][y][x] - 128) * (2.0F / 127) + o[9 + c];
                const float own = (o[7 + c] + (p / 2 ? -o[13 + c] : o[13 + c])) +
                                  (p % 2 ? -o[11 + c] : o[11 + c]);
                expected.at[c][p][y][x] += (own + slope * o[4 + p]) * (strength[c] * step);
            }
        }
    }
}

/* ---- The checks ---- */

static void check_window(int channels, window w, int margin) {
    for (int i = 0; i < 4 * channels; i++)
        for (int y = w.top + margin; y < w.top + w.height - margin; y++)
            for (int x = w.left + margin; x < w.left + w.width - margin; x++) {
                const float ours = got.at[i / 4][i % 4][y][x];
                const float theirs = expected.at[i / 4][i % 4][y][x];
                CHECK(ours == theirs || (isnan(ours) && isnan(theirs)));
            }
}

static void every_path_and_cut_matches_the_reference(mdc_restorer restorer,
                                                     const mdc_network *network, int channels,
                                                     float step) {
    const int margin = mdc_restore_margin(restorer);
    const bool vector = mdc_context_make(NULL, 1, NULL).vector;
    reference(network, channels, step);
    for (int cut = 0; cut < 12; cut++) {
        window w = whole;
        if (cut > 1) {
            w.width = 2 * margin + (int)random_below(WIDTH - 2 * margin + 1);
            w.height = 2 * margin + (int)random_below(HEIGHT - 2 * margin + 1);
            w.left = (int)random_below(WIDTH - w.width + 1);
            w.top = (int)random_below(HEIGHT - w.height + 1);
        }
        CASE("restorer %d, %d channels, step %g, cut %d", restorer, channels, (double)step, cut);
        filter(restorer, vector && cut % 6, channels, w, step);
        check_window(channels, w, margin);
    }
}

static void noise_is_reduced(mdc_restorer restorer) {
    CASE("restorer %d", restorer);
    paint(8);
    filter(restorer, false, 3, whole, 30);
    float before = 0, after = 0;
    for (int i = 0; i < 12; i++) {
        EACH_CELL(mdc_restore_margin(restorer)) {
            const float truth = clean.at[i / 4][i % 4][y][x];
            before += powf(noisy.at[i / 4][i % 4][y][x] - truth, 2);
            after += powf(got.at[i / 4][i % 4][y][x] - truth, 2);
        }
    }
    CHECK(after < 0.9F * before);
}

static void no_pair_of_products_can_saturate(const mdc_network *network) {
    const mdc_tap_group *group = network->group;
    const mdc_tap *tap = network->tap;
    for (int l = 0; l < network->layers; l++)
        for (int g = 0; g < network->groups[l]; g++, group++)
            for (int t = 0; t < group->taps; t++, tap++)
                for (int i = 0; i < 8; i++) CHECK(abs(tap->weight[i / 2][i % 2]) <= 64);
}

static void check_restorer(mdc_restorer restorer, const mdc_network *network) {
    no_pair_of_products_can_saturate(network);
    noise_is_reduced(restorer);
    every_path_and_cut_matches_the_reference(restorer, network, 3, 20);
    every_path_and_cut_matches_the_reference(restorer, network, 1, 7.5F);

    /* Saturated features make the sums wrap. */
    const float extremes[] = {NAN, INFINITY, -INFINITY, 3e38F, -3e38F, 1e-42F};
    paint(1e4F);
    for (size_t i = 0; i < 120; i++)
        noisy.at[i % 3][random_below(4)][random_below(HEIGHT)][random_below(WIDTH)] =
            extremes[random_below(MDC_COUNT(extremes))];
    every_path_and_cut_matches_the_reference(restorer, network, 3, 0.5F);
}

int main(void) {
    check_restorer(MDC_RESTORE_LIGHT, &mdc_light_network);
    check_restorer(MDC_RESTORE_DEEP, &mdc_deep_network);

    CASE("no restorer, or no usable step, changes nothing");
    paint(8);
    expected = noisy;
    filter(MDC_RESTORE_NONE, false, 3, whole, 20);
    check_window(3, whole, 0);
    filter(MDC_RESTORE_LIGHT, false, 3, whole, NAN);
    check_window(3, whole, 0);
    return 0;
}
