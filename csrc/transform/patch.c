#include "transform/patch.h"

#include <string.h>

#include "base/cpu.h"

enum { PATCH_WIDTH = 200, PATCH_HEIGHT = 64, GUARD_ROWS = 2, STRIP = 4, LANES = 8, AHEAD = 3 };

static size_t phase_floats(const mdc_patching *p) {
    return (p->height + 2 * (size_t)p->margin + GUARD_ROWS) * p->stride;
}

static size_t stride_for(const mdc_patching *p, size_t width) {
    return MDC_CEIL_DIV(width + 2 * (size_t)p->margin, LANES) * LANES;
}

/* A last patch of one cell would not hold all that its far margin mirrors. */
static size_t patch_side(size_t cells, size_t most) {
    while (cells > most && cells % most == 1) most--;
    return MDC_MIN(cells, most);
}

mdc_patching mdc_patching_make(uint32_t samples_wide, uint32_t samples_high, int channels,
                               int margin) {
    mdc_patching p = {.samples_wide = samples_wide,
                      .samples_high = samples_high,
                      .channels = channels,
                      .margin = margin};
    const size_t width = mdc_low_side(samples_wide, 1);
    const size_t height = mdc_low_side(samples_high, 1);
    /* Rows come to a whole number of vectors with their margins, but for the last patch's. */
    const size_t even_share = MDC_CEIL_DIV(width, MDC_CEIL_DIV(width, PATCH_WIDTH));
    p.width = patch_side(width, MDC_CEIL_DIV(even_share + 2 * (size_t)margin, LANES) * LANES -
                                    2 * (size_t)margin);
    p.height = patch_side(height, PATCH_HEIGHT);
    p.columns = MDC_CEIL_DIV(width, p.width);
    p.count = p.columns * MDC_CEIL_DIV(height, p.height);
    p.stride = stride_for(&p, p.width);
    p.floats =
        (4 * phase_floats(&p) + 2 * p.stride) * channels + phase_floats(&p) + GUARD_ROWS * p.stride;
    return p;
}

mdc_patch mdc_patch_at(const mdc_patching *p, bool vector, size_t index, float *memory) {
    mdc_patch patch = {.patching = p,
                       .vector = vector,
                       .x = index % p->columns * p->width,
                       .y = index / p->columns * p->height};
    patch.width = MDC_MIN(p->width, mdc_low_side(p->samples_wide, 1) - patch.x);
    patch.height = MDC_MIN(p->height, mdc_low_side(p->samples_high, 1) - patch.y);
    patch.rows = patch.height + 2 * (size_t)p->margin;
    patch.stride = stride_for(p, patch.width);
    /* Lifting reads into the rows around each phase, though only for the margin's sake. */
    const size_t guard = GUARD_ROWS * patch.stride;
    for (int i = 0; i <= 4 * p->channels; i++, memory += guard + (patch.rows * patch.stride)) {
        memset(memory, 0, guard * sizeof *memory);
        *(i < 4 * p->channels ? &patch.phase[i / 4][i % 4] : &patch.spare) = memory + guard;
    }
    memset(memory, 0, guard * sizeof *memory);
    memory += guard;
    memset(memory, 0, 2 * patch.stride * p->channels * sizeof *memory);
    for (int c = 0; c < p->channels; c++, memory += 2 * patch.stride) patch.line[c] = memory;
    return patch;
}

MDC_INLINE void prefetch_band(const mdc_subband *band, const mdc_planes *low, int channel,
                              size_t at, size_t count) {
    if (band) mdc_subband_prefetch(band, at, count);
    else mdc_prefetch(mdc_plane(low, channel), at * sizeof(float), count * sizeof(float));
}

static void prefetch_samples(const mdc_raster *raster, size_t x, size_t y, size_t count) {
    const mdc_image *image = raster->image;
    if (image) {
        const size_t size = image->channels * image->depth / 8;
        mdc_prefetch(image->pixels, y * image->stride + x * size, count * size);
    }
    for (int c = 0; !image && c < raster->planes.channels; c++)
        prefetch_band(NULL, &raster->planes, c, y * raster->planes.width + x, count);
}

/* `row` holds every `every`-th sample from `origin` on, and its entries `from` up to `to` lie in
 * the picture. Mirrors them into the rest of the patch's width. */
MDC_INLINE void extend(const mdc_patch *patch, float *row, ptrdiff_t origin, int every, size_t from,
                       size_t to) {
    const mdc_patching *p = patch->patching;
    const size_t used = (patch->width + 2 * (size_t)p->margin) * 2 / every;
    for (size_t i = from ? 0 : to; i < used; i = i + 1 == from ? to : i + 1) {
        const ptrdiff_t source =
            (ptrdiff_t)mdc_mirror(origin + (ptrdiff_t)i * every, p->samples_wide);
        const ptrdiff_t at = (source - origin) / every;
        row[i] = at >= (ptrdiff_t)from && at < (ptrdiff_t)to ? row[at] : 0;
    }
}

MDC_KERNEL(deal, (const float *restrict line, size_t n, float *restrict even, float *restrict odd),
           (line, n, even, odd)) {
    for (size_t i = 0; i < n; i++) {
        even[i] = line[2 * i];
        odd[i] = line[2 * i + 1];
    }
}

MDC_KERNEL(weave,
           (const float *restrict even, const float *restrict odd, size_t n, float *restrict line),
           (even, odd, n, line)) {
    for (size_t i = 0; i < n; i++) {
        line[2 * i] = even[i];
        line[2 * i + 1] = odd[i];
    }
}

MDC_KERNEL(copy_scaled, (const float *restrict in, size_t n, float scale, float *restrict out),
           (in, n, scale, out)) {
    for (size_t i = 0; i < n; i++) out[i] = in[i] * scale;
}

void mdc_patch_read_samples(const mdc_patch *patch, const mdc_raster *raster) {
    const mdc_patching *p = patch->patching;
    const ptrdiff_t left = 2 * ((ptrdiff_t)patch->x - p->margin);
    const ptrdiff_t top = 2 * ((ptrdiff_t)patch->y - p->margin);
    const size_t x = (size_t)MDC_MAX(left, 0);
    const size_t count = MDC_MIN(2 * (patch->x + patch->width + p->margin), p->samples_wide) - x;
    const size_t from = (size_t)((ptrdiff_t)x - left);
    float *inside[MDC_MAX_CHANNELS] = {0};
    for (int c = 0; c < p->channels; c++) inside[c] = patch->line[c] + from;
    for (size_t row = 0; row < 2 * patch->rows; row++) {
        const size_t y = mdc_mirror(top + (ptrdiff_t)row, p->samples_high);
        prefetch_samples(raster, x, y + AHEAD, count);
        if (raster->image)
            mdc_colour_from_pixels(patch->vector, raster->colour, raster->image, x, y, count,
                                   inside);
        for (int c = 0; c < p->channels; c++) {
            if (!raster->image)
                memcpy(patch->line[c] + from,
                       mdc_plane(&raster->planes, c) + y * p->samples_wide + x,
                       count * sizeof(float));
            extend(patch, patch->line[c], left, 1, from, from + count);
            float *const *pair = patch->phase[c] + row % 2 * 2;
            const size_t at = row / 2 * patch->stride;
            deal(patch->vector, patch->line[c], patch->stride, pair[0] + at, pair[1] + at);
        }
    }
}

void mdc_patch_write_samples(const mdc_patch *patch, const mdc_raster *raster) {
    const mdc_patching *p = patch->patching;
    const size_t x = 2 * patch->x;
    const size_t count = MDC_MIN(2 * patch->width, p->samples_wide - x);
    const size_t rows = MDC_MIN(2 * patch->height, p->samples_high - 2 * patch->y);
    for (size_t row = 0; row < rows; row++) {
        const size_t y = 2 * patch->y + row;
        prefetch_samples(raster, x, y + AHEAD, count);
        const size_t at = (row / 2 + p->margin) * patch->stride + p->margin;
        for (int c = 0; c < p->channels; c++) {
            float *const *pair = patch->phase[c] + row % 2 * 2;
            weave(patch->vector, pair[0] + at, pair[1] + at, patch->width, patch->line[c]);
            if (!raster->image)
                memcpy(mdc_plane(&raster->planes, c) + y * p->samples_wide + x, patch->line[c],
                       count * sizeof(float));
        }
        if (raster->image)
            mdc_colour_to_pixels(patch->vector, raster->colour, raster->image, x, y, count,
                                 patch->line);
    }
}

/* The rows of one step of a wavefront that moves down the patch, STRIP rows at a time so that they
 * stay in the first-level cache. Each step keeps `lag` rows behind the `front`. */
typedef struct rows {
    size_t first;
    size_t end;
} rows;

static rows rows_behind(const mdc_patch *patch, ptrdiff_t front, ptrdiff_t lag) {
    const ptrdiff_t last = (ptrdiff_t)patch->rows;
    return (rows){(size_t)MDC_CLAMP(front - lag - STRIP, 0, last),
                  (size_t)MDC_CLAMP(front - lag, 0, last)};
}

static void lift_exactly(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel,
                         bool inverse) {
    const mdc_phases phases = {patch->phase[channel],
                               patch->spare,
                               patch->rows * patch->stride,
                               (ptrdiff_t)patch->stride,
                               patch->patching->samples_wide > 1,
                               patch->patching->samples_high > 1};
    mdc_wavelet_lift_exactly(patch->vector, wavelet, inverse, &phases);
}

/* All stages along some rows, or down the columns with each stage behind the one before. A side of
 * one sample is not transformed. */
static void lift(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel, bool inverse,
                 bool down, ptrdiff_t front) {
    const mdc_patching *p = patch->patching;
    if ((down ? p->samples_high : p->samples_wide) == 1) return;
    float *const *phase = patch->phase[channel];
    const bool fused = patch->vector && wavelet->stages == 4;
    for (int pair = 0; pair < 2; pair++) {
        float *even = phase[down ? pair : 2 * pair];
        float *odd = phase[down ? pair + 2 : 2 * pair + 1];
        if (fused) {
            const rows r = rows_behind(patch, front, down);
            const size_t at = r.first * patch->stride;
            if (down)
                mdc_wavelet_lift_down(wavelet, inverse, even + at, odd + at, r.end - r.first,
                                      (ptrdiff_t)patch->stride);
            else
                mdc_wavelet_lift_along(wavelet, inverse, even + at, odd + at,
                                       (r.end - r.first) * patch->stride);
        }
        for (int i = 0; i < wavelet->stages && !fused; i++) {
            const rows r = rows_behind(patch, front, down ? i + 1 : 0);
            const size_t at = r.first * patch->stride;
            mdc_wavelet_lift(patch->vector, wavelet, inverse ? wavelet->stages - 1 - i : i, inverse,
                             even + at, odd + at, (r.end - r.first) * patch->stride,
                             down ? (ptrdiff_t)patch->stride : 1);
        }
    }
}

/* From a lifted phase to its subband's stored values. */
static float gain(const mdc_patching *p, const mdc_wavelet *wavelet, const mdc_pyramid *pyramid,
                  int phase) {
    if (pyramid->exact) return 1;
    const float across = phase & 1 ? wavelet->high_gain : wavelet->low_gain;
    const float down = phase & 2 ? wavelet->high_gain : wavelet->low_gain;
    const float both = (p->samples_wide > 1 ? across : 1) * (p->samples_high > 1 ? down : 1);
    return phase ? both / pyramid->unit : both;
}

static void store(const mdc_patch *patch, const float *phase, rows r, const mdc_subband *band,
                  const mdc_planes *low, int channel, float scale) {
    const mdc_patching *p = patch->patching;
    const size_t width = band ? band->width : low->width;
    const size_t height = MDC_MIN(patch->height, (band ? band->height : low->height) - patch->y);
    const size_t count = MDC_MIN(patch->width, width - patch->x);
    const size_t margin = (size_t)p->margin;
    for (size_t row = MDC_MAX(r.first, margin); row < MDC_MIN(r.end, margin + height); row++) {
        const float *values = phase + row * patch->stride + margin;
        const size_t at = (patch->y + row - margin) * width + patch->x;
        prefetch_band(band, low, channel, at + STRIP * width, count);
        if (band) mdc_subband_store(patch->vector, band, at, count, scale, values);
        else copy_scaled(patch->vector, values, count, scale, mdc_plane(low, channel) + at);
    }
}

static void load(const mdc_patch *patch, int phase, rows r, const mdc_subband *band,
                 const mdc_planes *low, int channel, float scale) {
    const mdc_patching *p = patch->patching;
    const size_t width = band ? band->width : low->width;
    float *values = patch->phase[channel][phase] + r.first * patch->stride;
    if (band && (!width || !band->height)) {
        memset(values, 0, (r.end - r.first) * patch->stride * sizeof(float));
        return;
    }
    const ptrdiff_t left = (ptrdiff_t)patch->x - p->margin;
    const ptrdiff_t top = (ptrdiff_t)patch->y - p->margin;
    const size_t x = (size_t)MDC_MAX(left, 0);
    const size_t from = (size_t)((ptrdiff_t)x - left);
    const size_t count = MDC_MIN(patch->x + patch->width + p->margin, width) - x;
    for (size_t row = r.first; row < r.end; row++, values += patch->stride) {
        const size_t at =
            mdc_mirror(2 * (top + (ptrdiff_t)row) + phase / 2, p->samples_high) / 2 * width + x;
        memset(values + patch->stride - LANES, 0, LANES * sizeof(float));
        prefetch_band(band, low, channel, at + STRIP * width, count);
        if (band) mdc_subband_load(patch->vector, band, at, count, scale, values + from);
        else copy_scaled(patch->vector, mdc_plane(low, channel) + at, count, scale, values + from);
        extend(patch, values, 2 * left + phase % 2, 2, from, from + count);
    }
}

void mdc_patch_analyse(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel,
                       const mdc_pyramid *pyramid, int level, const mdc_planes *low) {
    const ptrdiff_t lag = wavelet->stages;
    if (pyramid->exact) lift_exactly(patch, wavelet, channel, false);
    for (ptrdiff_t front = STRIP; front < (ptrdiff_t)patch->rows + lag + STRIP; front += STRIP) {
        if (!pyramid->exact) {
            lift(patch, wavelet, channel, false, false, front);
            lift(patch, wavelet, channel, false, true, front);
        }
        for (int i = 0; i < 4; i++)
            store(patch, patch->phase[channel][i], rows_behind(patch, front, lag),
                  i ? &pyramid->band[channel][level][i - 1] : NULL, low, channel,
                  gain(patch->patching, wavelet, pyramid, i));
    }
}

void mdc_patch_synthesise(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel,
                          const mdc_pyramid *pyramid, int level, const mdc_planes *low) {
    const ptrdiff_t lag = wavelet->stages + 1;
    for (ptrdiff_t front = STRIP; front < (ptrdiff_t)patch->rows + lag + STRIP; front += STRIP) {
        for (int i = 0; i < 4; i++)
            load(patch, i, rows_behind(patch, front, 0),
                 i ? &pyramid->band[channel][level][i - 1] : NULL, low, channel,
                 1 / gain(patch->patching, wavelet, pyramid, i));
        if (pyramid->exact) continue;
        lift(patch, wavelet, channel, true, true, front);
        lift(patch, wavelet, channel, true, false, front - lag);
    }
    if (pyramid->exact) lift_exactly(patch, wavelet, channel, true);
}
