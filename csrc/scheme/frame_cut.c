#include "scheme/frame_cut.h"

#include <math.h>

enum { BISECTIONS = 14 };

/* log2 to within 0.09, and the same on every machine. */
static double rough_log2(double value) {
    int exponent;
    const double mantissa = frexp(value, &exponent);
    return exponent - 2 + 2 * mantissa;
}

/* The mean size of the differences between neighbours in a cell. */
static float activity(const float *plane, const mdc_planes *planes, mdc_rectangle cell) {
    float sum = 0;
    for (size_t y = cell.y; y < cell.y + cell.height; y++) {
        const float *row = plane + y * planes->width;
        const float *above = y ? row - planes->width : row;
        for (size_t x = cell.x; x < cell.x + cell.width; x++)
            sum += fabsf(row[x] - row[x ? x - 1 : 0]) + fabsf(row[x] - above[x]);
    }
    return sum / ((float)cell.width * (float)cell.height);
}

/* Bits a sample for a cell's channels, at a quantiser of about `step`. */
static double rate(const float *activities, int channels, double step) {
    double product = 1;
    for (int c = 0; c < channels; c++) {
        const double ratio = (double)activities[c] / step;
        product *= 1 + ratio * (0 + ratio);
    }
    return rough_log2(product) / 2;
}

static double find_step(const float *activities, size_t cells, int channels, double bits_a_sample) {
    const size_t stride = cells / 4096 * 2 + 1; /* a sample of the cells is enough */
    double low = 0x1p-4;
    double high = 0x1p20;
    for (int i = 0; i < BISECTIONS; i++) {
        const double step = sqrt(low * high);
        double surplus = 0;
        for (size_t cell = 0; cell < cells; cell += stride)
            surplus += rate(activities + cell * channels, channels, step) - bits_a_sample;
        if (surplus > 0) low = step;
        else high = step;
    }
    return high;
}

mdc_costs mdc_costs_take(mdc_arena *arena, const mdc_preface *preface, const mdc_planes *planes,
                         double bits) {
    const uint32_t across = mdc_cells_across(preface);
    const uint32_t down = mdc_cells_down(preface);
    const size_t cells = (size_t)across * down;
    const int channels = planes->channels;
    mdc_costs costs = {.pitch = (size_t)across + 1};
    costs.sums = mdc_take_zeroed(arena, costs.pitch * (down + 1), sizeof(double));
    float *activities = mdc_take(arena, cells * channels, sizeof(float));
    if (arena->failed) return costs;
    for (uint32_t cell = 0; cell < cells; cell++)
        for (int c = 0; c < channels; c++)
            activities[cell * channels + c] = activity(
                mdc_plane(planes, c), planes,
                mdc_samples_of(preface, (mdc_rectangle){cell % across, cell / across, 1, 1}));
    const double bits_a_sample = bits / ((double)planes->width * planes->height);
    const double step = bits > 0 ? find_step(activities, cells, channels, bits_a_sample) : 0.5;
    const double least =
        bits > 0 ? bits_a_sample * 0.05F : 0.05; /* even flat areas cost something */
    for (uint32_t y = 0; y < down; y++) {
        double *sums = costs.sums + (y + 1) * costs.pitch + 1;
        double row = 0;
        for (uint32_t x = 0; x < across; x++) {
            const mdc_rectangle cell = mdc_samples_of(preface, (mdc_rectangle){x, y, 1, 1});
            row +=
                (least + rate(activities + ((size_t)y * across + x) * channels, channels, step)) *
                cell.width * cell.height;
            sums[x] = *(sums + x - costs.pitch) + row;
        }
    }
    return costs;
}

static double cost_of(const mdc_costs *costs, mdc_rectangle r) {
    const double *top = costs->sums + r.y * costs->pitch + r.x;
    const double *bottom = top + r.height * costs->pitch;
    return (bottom[r.width] - bottom[0]) - (top[r.width] - top[0]);
}

void mdc_cut(const mdc_costs *costs, mdc_rectangle cells, uint32_t count, mdc_rectangle *pieces) {
    if (count == 1) {
        *pieces = cells;
        return;
    }
    const bool wide = cells.width >= cells.height;
    const uint32_t side = wide ? cells.width : cells.height;
    const uint32_t breadth = wide ? cells.height : cells.width;
    const uint32_t half = count / 2;
    const double wanted = cost_of(costs, cells) * half / count;
    mdc_rectangle first = cells;
    uint32_t *length = wide ? &first.width : &first.height;
    uint32_t best = 1;
    double least_error = INFINITY;
    for (*length = 1; *length < side; ++*length) {
        const double error = fabs(cost_of(costs, first) - wanted);
        if (error >= least_error) break;
        least_error = error;
        best = *length;
    }
    *length = best;
    mdc_rectangle second = cells;
    *(wide ? &second.x : &second.y) += best;
    *(wide ? &second.width : &second.height) -= best;
    const uint32_t room_in_second = MDC_MIN((side - best) * breadth, count - 1);
    const uint32_t in_first = MDC_CLAMP(half, count - room_in_second, best * breadth);
    mdc_cut(costs, first, in_first, pieces);
    mdc_cut(costs, second, count - in_first, pieces + in_first);
}
